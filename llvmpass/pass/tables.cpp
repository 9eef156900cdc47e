// Emits the tables that tell the runtime about the program. The runtime's program.h declares them.
#include "libc.h"

#include "llvm/ADT/SetVector.h"

#include <cmath>

namespace seltzer {
using namespace llvm;
namespace {

// The state is hashed at input reads, so its size is a cost of each step of a reactive program.
constexpr size_t mostStateCells = 512;
// A small overflow of the last global is harmless in a plain build, and must not outlast the run.
constexpr unsigned slackBytes = 256;

template <typename Number> void emitNumbers(Module &module, const Twine &name, ArrayRef<Number> numbers) {
    emitTable(module, name, ConstantDataArray::get(module.getContext(), numbers), numbers.size());
}

// A table of {address, size, region}, in words.
class Extents {
public:
    explicit Extents(Module &module)
        : module(module), word(module.getDataLayout().getIntPtrType(module.getContext())) {}

    void add(GlobalVariable &global, uint64_t offset, uint64_t size, region where = REGION_DATA) {
        words.push_back(ConstantExpr::getAdd(ConstantExpr::getPtrToInt(&global, word), ConstantInt::get(word, offset)));
        words.push_back(ConstantInt::get(word, size));
        words.push_back(ConstantInt::get(word, where));
    }
    [[nodiscard]] size_t size() const { return words.size() / 3; }
    void emit(const Twine &name) const {
        emitTable(module, name, ConstantArray::get(ArrayType::get(word, words.size()), words), size());
    }

private:
    Module &module;
    IntegerType *word;
    std::vector<Constant *> words;
};

void addSlack(Module &module, std::uint8_t filler) {
    const std::vector<std::uint8_t> bytes(slackBytes, filler);
    Constant *content = ConstantDataArray::get(module.getContext(), bytes);
    new GlobalVariable(module, content->getType(), false, GlobalValue::InternalLinkage, content, "slack");
}

void collectConstant(const Value *operand, SetVector<uint64_t> &integers, SetVector<uint64_t> &floats) {
    // The two largest values are DenseMap's own keys; the mutator tries them anyway, as -1 and -2.
    if (const auto *integer = dyn_cast<ConstantInt>(operand)) {
        const uint64_t value = integer->getValue().sextOrTrunc(64).getZExtValue();
        if (value < ~uint64_t{1}) integers.insert(value);
    } else if (const auto *real = dyn_cast<ConstantFP>(operand); real && !real->isNaN()) {
        APFloat value = real->getValueAPF();
        bool inexact = false;
        value.convert(APFloat::IEEEdouble(), APFloat::rmNearestTiesToEven, &inexact);
        floats.insert(value.bitcastToAPInt().getZExtValue());
    }
}

} // namespace

void emitTable(Module &module, const Twine &name, Constant *content, size_t length) {
    auto emit = [&](const Twine &symbol, Constant *value) {
        new GlobalVariable(module, value->getType(), true, GlobalValue::ExternalLinkage, value, symbol);
    };
    emit("__seltzer_" + name, content);
    emit("__seltzer_" + name + "_length", ConstantInt::get(Type::getInt32Ty(module.getContext()), length));
}

void emitFlag(Module &module, const Twine &name, bool value) {
    Constant *flag = ConstantInt::get(Type::getInt8Ty(module.getContext()), value ? 1 : 0);
    new GlobalVariable(module, flag->getType(), true, GlobalValue::ExternalLinkage, flag, "__seltzer_" + name);
}

void emitSiteTables(Module &module, const Sites &sites, const Goals &goals) {
    std::vector<std::uint8_t> flags;
    SetVector<uint64_t> integers;
    SetVector<uint64_t> floats;
    for (const Site &site : sites) {
        flags.push_back(siteFlags(site));
        if (isa<CmpInst>(site.instruction))
            for (const Value *operand : site.instruction->operands()) collectConstant(operand, integers, floats);
    }
    for (const StringRef search : {"strchr", "strrchr", "strchrnul", "memchr", "memrchr"})
        if (Function *function = module.getFunction(search))
            for (const CallInst *call : callsOf(*function))
                if (call->arg_size() > 1) collectConstant(call->getArgOperand(1), integers, floats);
    emitNumbers<std::uint8_t>(module, "site_flags", flags);
    emitNumbers<uint64_t>(module, "integers", integers.getArrayRef());
    emitNumbers<uint64_t>(module, "floats", floats.getArrayRef());
    Constant *goalCount = ConstantInt::get(Type::getInt32Ty(module.getContext()), goals.compiled.size());
    new GlobalVariable(module, goalCount->getType(), true, GlobalValue::ExternalLinkage, goalCount,
                       "__seltzer_goal_count");
}

void emitArrayTable(Module &module, Mode mode) {
    Extents arrays(module);
    for (GlobalVariable &global : module.globals()) {
        // Literals are too many to search at each access.
        if (mode != Mode::Tracing || !hasPrefix(global.getName(), "program.") ||
            !global.getValueType()->isAggregateType())
            continue;
        if (!global.isThreadLocal())
            arrays.add(global, 0, module.getDataLayout().getTypeAllocSize(global.getValueType()));
    }
    arrays.emit("arrays");
}

void emitGlobalTables(Module &module) {
    addSlack(module, 1);
    addSlack(module, 0);
    const DataLayout &layout = module.getDataLayout();
    Extents globals(module);
    Extents cells(module);
    for (GlobalVariable &global : module.globals()) {
        Type *type = global.getValueType();
        if (global.isConstant() || global.isThreadLocal() || !type->isSized()) continue;
        if (hasPrefix(global.getName(), "__seltzer_") || hasPrefix(global.getName(), "llvm.")) continue;
        const uint64_t size = layout.getTypeAllocSize(type);
        const bool onlyRead = all_of(global.users(), [](const User *user) { return isa<LoadInst>(user); });
        if (global.isDeclaration()) {
            // Such as optind, which the program may write without calling libc.
            // The linker moves std::cin and its kin out of their library's own data.
            if ((!onlyRead && type->isIntOrPtrTy() && !global.hasExternalWeakLinkage() && belongsToLibc(global)) ||
                (belongsToCxxLibrary(global) && hasPrefix(global.getName(), "_ZSt") && type->isStructTy() &&
                 size > sizeof(void *)))
                globals.add(global, 0, size, REGION_SINGLE);
            continue;
        }
        const Constant *content = global.getInitializer();
        const region span = content->isNullValue() || isa<UndefValue>(content) ? REGION_ZEROES : REGION_DATA;
        globals.add(global, 0, size, global.hasSection() ? REGION_SINGLE : span);
        forEachInteger(layout, type, 0, [&](Type *member, uint64_t offset) {
            if (!onlyRead && cells.size() < mostStateCells) cells.add(global, offset, layout.getTypeAllocSize(member));
        });
    }
    globals.emit("globals");
    cells.emit("state_cells");
}

} // namespace seltzer

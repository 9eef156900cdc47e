// Hides the program's names from libc and the runtime.
#include "pass.h"

#include "llvm/Support/FormatVariadic.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

namespace seltzer {
using namespace llvm;
namespace {

// An undefined array has no stated length, so it gets room for any modest index.
constexpr unsigned undefinedDataBytes = 4096;

bool namesBoundOf(const Module &module, StringRef section) {
    return module.getNamedValue(("__start_" + section).str()) || module.getNamedValue(("__stop_" + section).str());
}

// A pointer in one of these sections is a constructor or a destructor written by hand.
void listStructors(GlobalVariable &global) {
    constexpr int lastPriority = 65535;
    StringRef section = global.getSection();
    const bool constructs = section.consume_front(".init_array") || section.consume_front(".ctors");
    if (!constructs && !section.consume_front(".fini_array") && !section.consume_front(".dtors")) return;
    int priority = lastPriority;
    section.ltrim('.').getAsInteger(10, priority);
    Constant *content = global.getInitializer();
    for (unsigned i = 0; i < (isa<ConstantArray>(content) ? content->getNumOperands() : 1); i++) {
        Constant *entry = isa<ConstantArray>(content) ? content->getAggregateElement(i) : content;
        if (auto *function = dyn_cast<Function>(entry->stripPointerCasts()))
            (constructs ? appendToGlobalCtors : appendToGlobalDtors)(*global.getParent(), function, priority, nullptr);
    }
}

} // namespace

std::vector<std::string> defineUndefined(Module &module, const Settings &settings) {
    std::vector<std::string> exported;
    for (const auto &symbol : settings.undefined) {
        GlobalValue *value = module.getNamedValue(symbol.getKey());
        if (!value) value = module.getNamedValue(("\01" + symbol.getKey()).str());
        if (!value) continue;
        if (!value->isDeclaration()) {
            const std::string &name = exported.emplace_back(symbol.getKey());
            module.appendModuleInlineAsm(formatv(".globl {0}\n.set {0}, program.{0}", name).str());
            appendToCompilerUsed(module, {value});
            continue;
        }
        if (auto *function = dyn_cast<Function>(value)) {
            IRBuilder<> builder(BasicBlock::Create(module.getContext(), "", function));
            Type *result = function->getReturnType();
            builder.CreateRet(result->isVoidTy() ? nullptr : Constant::getNullValue(result));
            continue;
        }
        Type *declared = value->getValueType();
        const uint64_t size = declared->isSized() ? module.getDataLayout().getTypeAllocSize(declared) : uint64_t{0};
        Type *type = ArrayType::get(Type::getInt8Ty(module.getContext()), size > 0 ? size : undefinedDataBytes);
        auto *defined =
            new GlobalVariable(module, type, false, GlobalValue::InternalLinkage, Constant::getNullValue(type));
        defined->setAlignment(Align(16));
        value->replaceAllUsesWith(ConstantExpr::getPointerCast(defined, value->getType()));
        value->eraseFromParent();
    }
    return exported;
}

StringRef boundedSection(const GlobalValue &value) {
    StringRef name = value.getName();
    return name.consume_front("__start_") || name.consume_front("__stop_") ? name : "";
}

// Internal linkage alone would not do: code generation calls memcpy and its kin by name. A section stays only if
// the program looks for its bounds, since the reset is quickest with all globals in two spans.
void isolate(Module &module) {
    std::vector<GlobalVariable *> placed;
    for (GlobalVariable &global : module.globals())
        if (global.hasSection() && global.hasInitializer()) placed.push_back(&global);
    for (GlobalVariable *global : placed) listStructors(*global);
    std::vector<GlobalValue *> gathered;
    for (GlobalValue &value : module.global_values()) {
        if (value.isDeclaration() || hasPrefix(value.getName(), "llvm.")) continue;
        if (value.getName() != "main" && !value.hasPrivateLinkage()) value.setName("program." + value.getName().str());
        value.setVisibility(GlobalValue::DefaultVisibility);
        if (!value.hasPrivateLinkage()) value.setLinkage(GlobalValue::InternalLinkage);
        auto *object = dyn_cast<GlobalObject>(&value);
        if (!object) continue;
        object->setComdat(nullptr);
        if (object->hasSection() && namesBoundOf(module, object->getSection()))
            gathered.push_back(object);
        else
            object->setSection("");
    }
    if (!gathered.empty()) appendToCompilerUsed(module, gathered);
}

} // namespace seltzer

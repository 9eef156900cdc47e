// Gives the program one entry, which does what libc does at a start, and marks where the program's set-up ends.
#include "libc.h"

namespace seltzer {
using namespace llvm;
namespace {

constexpr StringLiteral giveInput = "__seltzer_give_stdin";

// Takes the constructors or destructors out of their list, lowest priority number first.
std::vector<Constant *> takeStructors(Module &module, StringRef name) {
    GlobalVariable *list = module.getNamedGlobal(name);
    if (!list) return {};
    std::vector<Constant *> entries;
    for (const Use &entry : list->getInitializer()->operands()) entries.push_back(cast<Constant>(entry));
    auto priority = [](const Constant *entry) { return cast<ConstantInt>(entry->getOperand(0))->getZExtValue(); };
    stable_sort(entries, [&](const Constant *a, const Constant *b) { return priority(a) < priority(b); });
    for (Constant *&entry : entries) entry = cast<Constant>(entry->getOperand(1));
    list->eraseFromParent();
    return entries;
}

// Whether some code leads to a declaration, through the functions and data that it names.
bool leadsTo(const Value &code, function_ref<bool(const GlobalValue &)> isSought) {
    SmallPtrSet<const Value *, 32> seen{&code};
    SmallVector<const Value *, 32> pending{&code};
    auto follow = [&](const User &user) {
        for (const Value *operand : user.operands())
            if (isa<Constant>(operand) && !isa<ConstantData>(operand) && seen.insert(operand).second)
                pending.push_back(operand);
    };
    while (!pending.empty()) {
        const Value *value = pending.pop_back_val();
        const auto *global = dyn_cast<GlobalValue>(value);
        if (global && !boundedSection(*global).empty()) {
            for (const GlobalObject &object : global->getParent()->global_objects())
                if (object.getSection() == boundedSection(*global) && seen.insert(&object).second)
                    pending.push_back(&object);
        } else if (global && global->isDeclaration()) {
            if (isSought(*global)) return true;
        } else if (const auto *function = dyn_cast<Function>(value)) {
            for (const Instruction &instruction : instructions(*function)) follow(instruction);
        } else {
            follow(*cast<User>(value));
        }
    }
    return false;
}

bool isInput(const GlobalValue &value) {
    return value.getName() == "__seltzer_read" || hasPrefix(value.getName(), "__VERIFIER_nondet_");
}

// A driver fills standard input in a constructor. Those after it that cannot tell go first, and so are set-up.
void delayStandardInput(std::vector<Constant *> &constructors) {
    auto fills = [](const GlobalValue &value) { return value.getName() == giveInput; };
    auto tells = [](const GlobalValue &value) {
        return isInput(value) || (!hasPrefix(value.getName(), "__seltzer_") && mayReadStandardInput(value));
    };
    for (size_t i = 0; i + 1 < constructors.size(); i++)
        if (leadsTo(*constructors[i], fills) && !leadsTo(*constructors[i + 1], tells))
            std::swap(constructors[i], constructors[i + 1]);
}

// Returns the call of LLVMFuzzerInitialize with which main begins, if it does.
Instruction *findInitialization(Function &main) {
    for (Instruction &instruction : main.getEntryBlock()) {
        if (leadsTo(instruction, isInput)) break;
        const auto *call = dyn_cast<CallInst>(&instruction);
        if (call && calleeOf(*call) && calleeOf(*call)->getName() == "program.LLVMFuzzerInitialize")
            return &instruction;
    }
    return nullptr;
}

// The calls are those of the constructors, and then that of main. Returns false if there is no set-up.
bool markEndOfSetUp(ArrayRef<CallInst *> calls, Function &main) {
    const auto *first = find_if(calls.drop_back(), [](const CallInst *call) { return leadsTo(*call, isInput); });
    Instruction *end = *first;
    if (end == calls.back() && main.getParent()->getFunction("program.LLVMFuzzerInitialize"))
        if (Instruction *initialization = findInitialization(main)) end = initialization->getNextNode();
    if (end == calls.front()) return false;
    IRBuilder<> builder(end);
    callRuntime(builder, "__seltzer_end_set_up", builder.getVoidTy());
    return true;
}

CallInst *callMain(IRBuilder<> &builder, Function &main, Function &entry) {
    SmallVector<Value *, 3> arguments;
    for (const Argument &parameter : main.args()) {
        Value *given = parameter.getArgNo() < entry.arg_size() ? entry.getArg(parameter.getArgNo()) : nullptr;
        Type *type = parameter.getType();
        const bool fits = given && CastInst::isBitCastable(given->getType(), type);
        arguments.push_back(fits ? builder.CreateBitCast(given, type) : Constant::getNullValue(type));
    }
    return builder.CreateCall(&main, arguments);
}

} // namespace

// The runtime gives standard input or a file its bytes with less work than the driver's own functions do.
void replaceInputFiles(Module &module) {
    for (const auto &[name, arguments] : {std::pair{"seltzer_give_stdin", 2U}, {"seltzer_give_file", 3U}}) {
        Function *function = module.getFunction(name);
        if (!function || function->arg_size() != arguments) continue;
        function->deleteBody();
        function->setName(Twine("__") + name);
    }
}

// void __seltzer_entry(int argc, char **argv, char **envp)
void defineEntry(Module &module) {
    IRBuilder<> builder(module.getContext());
    Type *pointer = PointerType::getUnqual(builder.getInt8Ty());
    Function *entry =
        Function::Create(FunctionType::get(builder.getVoidTy(), {builder.getInt32Ty(), pointer, pointer}, false),
                         GlobalValue::ExternalLinkage, entryName, module);
    builder.SetInsertPoint(BasicBlock::Create(module.getContext(), "", entry));
    for (Constant *destructor : takeStructors(module, "llvm.global_dtors"))
        callRuntime(builder, "atexit", builder.getInt32Ty(), {destructor});
    std::vector<Constant *> constructors = takeStructors(module, "llvm.global_ctors");
    delayStandardInput(constructors);
    SmallVector<CallInst *, 4> calls;
    for (Constant *constructor : constructors)
        calls.push_back(builder.CreateCall(FunctionType::get(builder.getVoidTy(), false), constructor));

    Function *main = module.getFunction("main");
    if (main && !main->isDeclaration()) {
        calls.push_back(callMain(builder, *main, *entry));
        emitFlag(module, "has_set_up", markEndOfSetUp(calls, *main));
        main->setName("program.main");
    } else {
        module.getContext().emitError("the program defines no function main");
    }
    builder.CreateRetVoid();
    emitFlag(module, "is_harness", module.getFunction("program.LLVMFuzzerTestOneInput") != nullptr);
}

} // namespace seltzer

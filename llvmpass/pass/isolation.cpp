// Gives the program one entry, and hides the rest of its names from libc and the runtime.
#include "pass.h"

namespace seltzer {
using namespace llvm;
namespace {

// An undefined array has no stated length, so it gets room for any modest index.
constexpr unsigned undefinedDataBytes = 4096;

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

// void __seltzer_entry(int argc, char **argv, char **envp) does for each run what libc does once.
void defineEntry(Module &module) {
    IRBuilder<> builder(module.getContext());
    Type *pointer = PointerType::getUnqual(builder.getInt8Ty());
    Function *entry =
        Function::Create(FunctionType::get(builder.getVoidTy(), {builder.getInt32Ty(), pointer, pointer}, false),
                         GlobalValue::ExternalLinkage, entryName, module);
    builder.SetInsertPoint(BasicBlock::Create(module.getContext(), "", entry));
    for (Constant *destructor : takeStructors(module, "llvm.global_dtors"))
        callRuntime(builder, "atexit", builder.getInt32Ty(), {destructor});
    for (Constant *constructor : takeStructors(module, "llvm.global_ctors"))
        builder.CreateCall(FunctionType::get(builder.getVoidTy(), false), constructor);

    Function *main = module.getFunction("main");
    if (!main || main->isDeclaration()) {
        module.getContext().emitError("the program defines no function main");
        builder.CreateRetVoid();
        return;
    }
    SmallVector<Value *, 3> arguments;
    for (const Argument &parameter : main->args()) {
        Value *given = parameter.getArgNo() < entry->arg_size() ? entry->getArg(parameter.getArgNo()) : nullptr;
        Type *type = parameter.getType();
        const bool fits = given && CastInst::isBitCastable(given->getType(), type);
        arguments.push_back(fits ? builder.CreateBitCast(given, type) : Constant::getNullValue(type));
    }
    builder.CreateCall(main, arguments);
    builder.CreateRetVoid();
}

} // namespace

void defineUndefined(Module &module, const Settings &settings) {
    for (const auto &symbol : settings.undefined) {
        GlobalValue *value = module.getNamedValue(symbol.getKey());
        if (!value) value = module.getNamedValue(("\01" + symbol.getKey()).str());
        if (!value || !value->isDeclaration()) continue;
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
}

// Internal linkage alone would not do: code generation calls memcpy and its kin by name.
void isolate(Module &module) {
    for (GlobalValue &value : module.global_values()) {
        if (value.isDeclaration() || hasPrefix(value.getName(), "llvm.")) continue;
        if (value.getName() != "main" && !value.hasPrivateLinkage()) value.setName("program." + value.getName().str());
        value.setVisibility(GlobalValue::DefaultVisibility);
        if (!value.hasPrivateLinkage()) value.setLinkage(GlobalValue::InternalLinkage);
        if (auto *object = dyn_cast<GlobalObject>(&value)) {
            object->setSection("");
            object->setComdat(nullptr);
        }
    }
    defineEntry(module);
    if (Function *main = module.getFunction("main")) main->setName("program.main");
}

} // namespace seltzer

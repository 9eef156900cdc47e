// Restates what the tracing build has no expressions for in terms that it has: library functions and
// intrinsics as plain C, and structures field by field.
#include "libc.h"
#include "symbolic.h"

#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IRReader/IRReader.h"
#include "llvm/Linker/Linker.h"
#include "llvm/Support/SourceMgr.h"

namespace seltzer {
using namespace llvm;
namespace {

constexpr StringLiteral plainPrefix = "__seltzer_plain_";

// An old program may declare a library function with other types than it has.
bool fits(const FunctionType &call, const FunctionType &model) {
    auto same = [](const Type *a, const Type *b) { return a == b || (a->isPointerTy() && b->isPointerTy()); };
    return call.isVarArg() == model.isVarArg() && same(call.getReturnType(), model.getReturnType()) &&
           std::equal(call.param_begin(), call.param_end(), model.param_begin(), model.param_end(), same);
}

void redirectCalls(Function &function, const Module &models) {
    StringRef name = plainName(function);
    name.consume_front("__seltzer_");
    const Function *model = models.getFunction((plainPrefix + name).str());
    if (!model) return;
    for (CallInst *call : callsOf(function)) {
        if (!fits(*call->getFunctionType(), *model->getFunctionType())) continue;
        call->setCalledFunction(function.getParent()->getOrInsertFunction(model->getName(), call->getFunctionType()));
        call->setAttributes({});
    }
}

// The plain version of llvm.NAME.TYPE is llvm_NAME. It takes each operand's bits in 64, and then their width.
void redirectIntrinsic(Function &intrinsic, const Module &models) {
    const std::string name = (plainPrefix + "llvm_" + intrinsic.getName().split('.').second.split('.').first).str();
    const Function *model = models.getFunction(name);
    if (!model) return;
    for (CallInst *call : callsOf(intrinsic)) {
        if (call->arg_size() + 1 < model->arg_size() || call->arg_empty()) continue;
        const Type *type = call->getArgOperand(0)->getType();
        if (!isTraced(type) || type->getScalarSizeInBits() > 64 || !isTraced(call->getType())) continue;
        IRBuilder<> builder(call);
        auto integerOf = [&](const Value *value) { return builder.getIntNTy(value->getType()->getScalarSizeInBits()); };
        SmallVector<Value *, 4> arguments;
        for (unsigned i = 0; i + 1 < model->arg_size(); i++) {
            Value *operand = call->getArgOperand(i);
            arguments.push_back(
                builder.CreateZExt(builder.CreateBitCast(operand, integerOf(operand)), builder.getInt64Ty()));
        }
        arguments.push_back(builder.getInt32(type->getScalarSizeInBits()));
        Value *bits = builder.CreateTrunc(callRuntime(builder, name, builder.getInt64Ty(), arguments), integerOf(call));
        Value *result = builder.CreateBitCast(bits, call->getType());
        if (auto *instruction = dyn_cast<Instruction>(result)) instruction->copyMetadata(*call);
        call->replaceAllUsesWith(result);
        call->eraseFromParent();
    }
}

// The operation overflows if it differs from the same one in twice the bits.
void expandOverflow(WithOverflowInst &call) {
    Type *type = call.getLHS()->getType();
    const unsigned pointerBits = call.getModule()->getDataLayout().getPointerSizeInBits();
    if (!type->isIntegerTy() || type->getIntegerBitWidth() > 2 * pointerBits) return;
    IRBuilder<> builder(&call);
    // Clang adds a bit for operands of mixed signs. Their product, too, fits twice the original width.
    Type *wide = builder.getIntNTy(type->getIntegerBitWidth() <= 32 ? 64 : 128);
    auto widen = [&](Value *value) { return builder.CreateIntCast(value, wide, call.isSigned()); };
    Value *exact = builder.CreateBinOp(call.getBinaryOp(), widen(call.getLHS()), widen(call.getRHS()));
    Value *result = builder.CreateTrunc(exact, type);
    Value *pair = builder.CreateInsertValue(Constant::getNullValue(call.getType()), result, 0);
    call.replaceAllUsesWith(builder.CreateInsertValue(pair, builder.CreateICmpNE(exact, widen(result)), 1));
    call.eraseFromParent();
}

void splitLoad(LoadInst &load, StructType &type) {
    IRBuilder<> builder(&load);
    Value *whole = Constant::getNullValue(&type);
    for (unsigned i = 0; i < type.getNumElements(); i++) {
        Value *address = builder.CreateStructGEP(&type, load.getPointerOperand(), i);
        whole =
            builder.CreateInsertValue(whole, builder.CreateAlignedLoad(type.getElementType(i), address, Align(1)), i);
    }
    load.replaceAllUsesWith(whole);
    load.eraseFromParent();
}

void splitStore(StoreInst &store, StructType &type) {
    IRBuilder<> builder(&store);
    for (unsigned i = 0; i < type.getNumElements(); i++)
        builder.CreateAlignedStore(builder.CreateExtractValue(store.getValueOperand(), i),
                                   builder.CreateStructGEP(&type, store.getPointerOperand(), i), Align(1));
    store.eraseFromParent();
}

void lowerInstruction(Instruction &instruction) {
    if (auto *overflow = dyn_cast<WithOverflowInst>(&instruction)) {
        expandOverflow(*overflow);
    } else if (auto *load = dyn_cast<LoadInst>(&instruction)) {
        if (auto *type = dyn_cast<StructType>(load->getType())) splitLoad(*load, *type);
    } else if (auto *store = dyn_cast<StoreInst>(&instruction)) {
        if (auto *type = dyn_cast<StructType>(store->getValueOperand()->getType())) splitStore(*store, *type);
    }
}

} // namespace

void lowerForTracing(Module &module, const Settings &settings) {
    SMDiagnostic failure;
    std::unique_ptr<Module> models = getLazyIRFileModule(settings.plainLibcPath, failure, module.getContext());
    if (!models) {
        module.getContext().emitError("cannot read " + settings.plainLibcPath + ": " + failure.getMessage());
        return;
    }
    std::vector<Function *> declared;
    for (Function &function : module)
        if (function.isDeclaration()) declared.push_back(&function);
    for (Function *function : declared)
        (function->isIntrinsic() ? redirectIntrinsic : redirectCalls)(*function, *models);
    if (Linker::linkModules(module, std::move(models), Linker::LinkOnlyNeeded)) return; // It has reported why.
    for (Function &function : module)
        for (Instruction &instruction : make_early_inc_range(instructions(function))) lowerInstruction(instruction);
}

} // namespace seltzer

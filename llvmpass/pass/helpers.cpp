// Small things that several steps need, written to fit every supported version of LLVM.
#include "pass.h"

#include "llvm/IR/MDBuilder.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

namespace seltzer {
using namespace llvm;

bool hasPrefix(StringRef text, StringRef prefix) { return text.take_front(prefix.size()) == prefix; }

bool isAmong(StringRef name, StringRef list) { return list.contains((" " + name + " ").str()); }

Function *calleeOf(const CallBase &call) {
    return dyn_cast<Function>(call.getCalledOperand()->stripPointerCastsAndAliases());
}

std::vector<CallInst *> callsOf(Function &function) {
    std::vector<CallInst *> calls;
    SmallVector<Value *, 4> spellings{&function};
    while (!spellings.empty()) {
        Value *spelling = spellings.pop_back_val();
        for (Use &use : spelling->uses()) {
            auto *call = dyn_cast<CallInst>(use.getUser());
            if (call && call->isCallee(&use))
                calls.push_back(call);
            else if (isa<ConstantExpr>(use.getUser()) && use.getUser()->stripPointerCasts() == &function)
                spellings.push_back(use.getUser());
        }
    }
    return calls;
}

CallInst *callRuntime(IRBuilder<> &builder, StringRef name, Type *result, ArrayRef<Value *> arguments) {
    SmallVector<Type *, 4> types;
    for (const Value *argument : arguments) types.push_back(argument->getType());
    Module &module = *builder.GetInsertBlock()->getModule();
    FunctionCallee callee = module.getOrInsertFunction(name, FunctionType::get(result, types, false));
    if (auto *function = dyn_cast<Function>(callee.getCallee())) function->setDSOLocal(true);
    return builder.CreateCall(callee, arguments);
}

Constant *runtimeVariable(Module &module, StringRef name, Type *type) {
    auto *variable = cast<GlobalVariable>(module.getOrInsertGlobal(name, type));
    variable->setDSOLocal(true);
    return variable;
}

Value *runtimeByte(IRBuilder<> &builder, StringRef array, Value *index) {
    Type *bytes = ArrayType::get(builder.getInt8Ty(), 0);
    Constant *base = runtimeVariable(*builder.GetInsertBlock()->getModule(), array, bytes);
    return builder.CreateGEP(bytes, base, {builder.getInt32(0), index});
}

void branchRarely(IRBuilder<> &builder, Value *condition) {
    MDNode *weights = MDBuilder(builder.getContext()).createBranchWeights(1, 100);
    builder.SetInsertPoint(SplitBlockAndInsertIfThen(condition, &*builder.GetInsertPoint(), false, weights));
}

Instruction *afterAllocas(Function &function) {
    auto position = function.getEntryBlock().begin();
    while (isa<AllocaInst>(*position)) ++position;
    return &*position;
}

void forEachInteger(const DataLayout &layout, Type *type, uint64_t offset, function_ref<void(Type *, uint64_t)> visit) {
    constexpr uint64_t longestArray = 32;
    constexpr uint64_t largestArrayBytes = 2048;
    if (type->isIntegerTy() && type->getIntegerBitWidth() <= 64) {
        visit(type, offset);
    } else if (auto *array = dyn_cast<ArrayType>(type)) {
        if (array->getNumElements() > longestArray || layout.getTypeAllocSize(array) > largestArrayBytes) return;
        Type *element = array->getElementType();
        for (uint64_t i = 0; i < array->getNumElements(); i++)
            forEachInteger(layout, element, offset + i * layout.getTypeAllocSize(element), visit);
    } else if (auto *record = dyn_cast<StructType>(type)) {
        for (unsigned i = 0; i < record->getNumElements(); i++)
            forEachInteger(layout, record->getElementType(i),
                           offset + layout.getStructLayout(record)->getElementOffset(i), visit);
    }
}

void tag(Instruction &instruction, StringRef name, unsigned number) {
    LLVMContext &context = instruction.getContext();
    Constant *value = ConstantInt::get(Type::getInt32Ty(context), number);
    instruction.setMetadata(name, MDNode::get(context, ConstantAsMetadata::get(value)));
}

std::optional<unsigned> tagOf(const Instruction &instruction, StringRef name) {
    const MDNode *node = instruction.getMetadata(name);
    if (!node) return std::nullopt;
    return mdconst::extract<ConstantInt>(node->getOperand(0))->getZExtValue();
}

} // namespace seltzer

// Makes undefined behaviour repeat itself from run to run, and stay what it is in a plain -O0 build.
#include "locals.h"

namespace seltzer {
using namespace llvm;
namespace {

// Finds the locals that are plainly written before they are read, which most are.
SmallPtrSet<const AllocaInst *, 32> findInitialized(Function &function) {
    SmallPtrSet<const AllocaInst *, 32> seen;
    SmallPtrSet<const AllocaInst *, 32> initialized;
    for (const Instruction &instruction : instructions(function)) {
        if (instruction.isLifetimeStartOrEnd()) continue;
        for (const Value *operand : instruction.operands()) {
            const auto *local = dyn_cast<AllocaInst>(operand);
            if (!local || !seen.insert(local).second) continue;
            const auto *store = dyn_cast<StoreInst>(&instruction);
            if (!store || store->getPointerOperand() != local) continue;
            if (store->getValueOperand()->getType() != local->getAllocatedType()) continue;
            const BasicBlock *block = store->getParent();
            auto inBlock = [&](const User *user) { return cast<Instruction>(user)->getParent() == block; };
            if (block->isEntryBlock() || all_of(local->users(), inBlock)) initialized.insert(local);
        }
    }
    for (const auto &[local, accesses] : findAccesses(function))
        if (accesses.isPlain && !initialized.contains(local) &&
            !findLiveBlocks(accesses).contains(&function.getEntryBlock()))
            initialized.insert(local);
    return initialized;
}

void clearLocal(AllocaInst &local, Instruction &before) {
    IRBuilder<> builder(&before);
    Module &module = *local.getModule();
    Type *type = local.getAllocatedType();
    if (local.isArrayAllocation() || type->isAggregateType()) {
        Type *sizeType = module.getDataLayout().getIntPtrType(local.getContext());
        Value *count = builder.CreateZExtOrTrunc(local.getArraySize(), sizeType);
        Value *size = ConstantInt::get(sizeType, module.getDataLayout().getTypeAllocSize(type));
        callRuntime(builder, "__seltzer_clear", builder.getVoidTy(),
                    {builder.CreatePointerCast(&local, PointerType::getUnqual(builder.getInt8Ty())),
                     builder.CreateMul(count, size)});
    } else if (type->isIntOrPtrTy() && module.getDataLayout().getTypeAllocSize(type) <= sizeof(uint64_t)) {
        Constant *garbage = runtimeVariable(module, "__seltzer_garbage", builder.getInt64Ty());
        builder.CreateStore(builder.CreateLoad(type, builder.CreatePointerCast(garbage, local.getType())), &local);
    } else {
        builder.CreateStore(Constant::getNullValue(type), &local);
    }
}

// The optimiser would drop a division whose result is unused, and with it the trap.
void keepDivisionTrap(BinaryOperator &division) {
    Value *divisor = division.getOperand(1);
    const auto *constant = dyn_cast<ConstantInt>(divisor);
    if (constant && !constant->isZero()) return;
    IRBuilder<> builder(&division);
    Value *traps = builder.CreateIsNull(divisor);
    const unsigned bits = divisor->getType()->getIntegerBitWidth();
    const bool isSigned = division.getOpcode() == Instruction::SDiv || division.getOpcode() == Instruction::SRem;
    if (isSigned && bits <= division.getModule()->getDataLayout().getPointerSizeInBits()) {
        Value *least = builder.CreateICmpEQ(division.getOperand(0), builder.getInt(APInt::getSignedMinValue(bits)));
        Value *minusOne = builder.CreateICmpEQ(divisor, Constant::getAllOnesValue(divisor->getType()));
        traps = builder.CreateOr(traps, builder.CreateAnd(least, minusOne));
    }
    branchRarely(builder, traps);
    callRuntime(builder, "__seltzer_trap_division", builder.getVoidTy());
}

// The processor takes a shift count modulo the width; the optimiser would make the result poison.
void wrapShiftCount(BinaryOperator &shift) {
    const unsigned bits = shift.getType()->getIntegerBitWidth();
    IRBuilder<> builder(&shift);
    if (bits == 32 || bits == 64) shift.setOperand(1, builder.CreateAnd(shift.getOperand(1), bits - 1));
}

// An access through a pointer may fault. On the x87, each store of a float also rounds it.
bool mustTouchMemory(const Instruction &access, const Value *pointer, const Type *type) {
    if (type->isFloatingPointTy() && access.getModule()->getDataLayout().getPointerSizeInBits() == 32) return true;
    return !isa<AllocaInst, GlobalVariable>(pointer->stripInBoundsConstantOffsets());
}

// Even at -O0 no code is made for a value that nothing takes, as in `(void)*p`, so reading it cannot fault.
SmallPtrSet<const Value *, 8> findDiscarded(const Function &function) {
    SmallPtrSet<const Value *, 8> discarded;
    for (const BasicBlock &block : function)
        for (const Instruction &instruction : reverse(block)) {
            if (instruction.isTerminator() || instruction.mayHaveSideEffects()) continue;
            if (all_of(instruction.users(), [&](const User *user) { return discarded.contains(user); }))
                discarded.insert(&instruction);
        }
    return discarded;
}

void pin(Instruction &instruction) {
    instruction.dropPoisonGeneratingFlags();
    if (auto *load = dyn_cast<LoadInst>(&instruction)) {
        if (mustTouchMemory(*load, load->getPointerOperand(), load->getType())) load->setVolatile(true);
    } else if (auto *store = dyn_cast<StoreInst>(&instruction)) {
        if (mustTouchMemory(*store, store->getPointerOperand(), store->getValueOperand()->getType()))
            store->setVolatile(true);
    } else if (isa<UnreachableInst>(instruction)) {
        IRBuilder<> builder(&instruction);
        callRuntime(builder, "__seltzer_trap", builder.getVoidTy());
    } else if (instruction.isIntDivRem() && instruction.getType()->isIntegerTy()) {
        keepDivisionTrap(cast<BinaryOperator>(instruction));
    } else if (instruction.isShift() && instruction.getType()->isIntegerTy()) {
        wrapShiftCount(cast<BinaryOperator>(instruction));
    }
}

} // namespace

// Without this, an uninitialised local would hold whatever an earlier run left on the stack.
void clearLocals(Function &function) {
    const auto initialized = findInitialized(function);
    Instruction *start = afterAllocas(function);
    bool leading = true;
    std::vector<std::pair<AllocaInst *, Instruction *>> places;
    for (Instruction &instruction : instructions(function)) {
        auto *local = dyn_cast<AllocaInst>(&instruction);
        leading = leading && local;
        if (local && (local->isArrayAllocation() || !initialized.contains(local)))
            places.emplace_back(local, leading ? start : local->getNextNode());
    }
    for (const auto &[local, before] : places) clearLocal(*local, *before);
}

void pinUndefinedBehaviour(Function &function) {
    function.addFnAttr(Attribute::NullPointerIsValid);
    function.addFnAttr("disable-tail-calls", "true");
    function.removeFnAttr(Attribute::MustProgress);
    std::vector<Instruction *> original;
    const auto discarded = findDiscarded(function);
    for (Instruction &instruction : instructions(function))
        if (!isa<LoadInst>(instruction) || !discarded.contains(&instruction)) original.push_back(&instruction);
    // Backwards, so that splitting a block moves few instructions.
    for (Instruction *instruction : reverse(original)) pin(*instruction);
}

} // namespace seltzer

// Makes goals of divisions by zero, and of the overflows, shifts and indices at which clang has put a trap.
// As under UndefinedBehaviorSanitizer, a run goes on past them, so that a harmless one hides no other.
#include "checks.h"

#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

namespace seltzer {

using namespace llvm;

namespace {

// The argument of llvm.ubsantrap is a position in clang's LIST_SANITIZER_CHECKS.
goal_kind kindOfTrap(const CallInst &trap, const Settings &settings) {
    constexpr unsigned badBuiltin = 8;
    constexpr unsigned badIndex = 18;
    constexpr unsigned badShift = 20;
    constexpr unsigned badArrayLength = 24;
    const uint64_t check = cast<ConstantInt>(trap.getArgOperand(0))->getZExtValue();
    if (check == badBuiltin || check == badIndex || check == badArrayLength) return GOAL_UNDEFINED;
    return check == badShift && settings.wants(GOAL_BAD_SHIFT) ? GOAL_BAD_SHIFT : GOAL_OVERFLOW;
}

// The flag of an overflow has no distance. The exact result does: to the greatest value, and to the least.
void compareWithLimits(WithOverflowInst &call, Goals &goals) {
    const unsigned bits = call.getLHS()->getType()->getIntegerBitWidth();
    const bool multiplies = call.getBinaryOp() == Instruction::Mul;
    IRBuilder<> builder(&call);
    Value *result = builder.CreateBinOp(call.getBinaryOp(), call.getLHS(), call.getRHS());
    IntegerType *wide = builder.getIntNTy(2 * bits);
    Value *exact = builder.CreateBinOp(call.getBinaryOp(), builder.CreateSExt(call.getLHS(), wide),
                                       builder.CreateSExt(call.getRHS(), wide));
    // Adding a constant can pass only one of the limits.
    const auto *step = multiplies ? nullptr : dyn_cast<ConstantInt>(call.getRHS());
    const bool rises = step && step->isNegative() == (call.getBinaryOp() == Instruction::Sub);
    for (const bool upwards : {true, false}) {
        if (step && rises != upwards) continue;
        builder.SetInsertPoint(&call);
        const APInt limit = upwards ? APInt::getSignedMaxValue(bits) : APInt::getSignedMinValue(bits);
        const auto order = upwards ? CmpInst::ICMP_SGT : CmpInst::ICMP_SLT;
        Value *passes = nullptr;
        if (step) {
            const APInt &by = step->getValue();
            const APInt last = call.getBinaryOp() == Instruction::Sub ? limit + by : limit - by;
            passes = builder.CreateICmp(order, call.getLHS(), builder.getInt(last));
        } else {
            passes = builder.CreateICmp(order, exact, builder.getInt(limit.sext(2 * bits)));
        }
        addGoalIf(*passes, call, GOAL_OVERFLOW, goals);
    }
    for (User *user : make_early_inc_range(call.users())) {
        auto *part = cast<ExtractValueInst>(user);
        part->replaceAllUsesWith(part->getIndices()[0] == 0 ? result : builder.getFalse());
        part->eraseFromParent();
    }
    call.eraseFromParent();
    if (auto *unused = dyn_cast<Instruction>(exact); unused && unused->use_empty()) unused->eraseFromParent();
}

// Returns the operation whose flag decides a check, if there is one and the machine can compute in twice its bits.
WithOverflowInst *checkedOperation(const BranchInst &check) {
    const auto *negation = dyn_cast<BinaryOperator>(check.getCondition());
    auto *flag = negation ? dyn_cast<ExtractValueInst>(negation->getOperand(0)) : nullptr;
    auto *operation = flag ? dyn_cast<WithOverflowInst>(flag->getAggregateOperand()) : nullptr;
    const unsigned pointerBits = check.getModule()->getDataLayout().getPointerSizeInBits();
    return operation && operation->getLHS()->getType()->getIntegerBitWidth() <= pointerBits ? operation : nullptr;
}

void replaceCheck(BranchInst &check, BasicBlock &trap, goal_kind kind, Goals &goals) {
    const unsigned failing = check.getSuccessor(0) == &trap ? 0 : 1;
    BasicBlock *onwards = check.getSuccessor(1 - failing);
    if (WithOverflowInst *operation = checkedOperation(check)) {
        ReplaceInstWithInst(&check, BranchInst::Create(onwards));
        MergeBlockIntoPredecessor(onwards);
        compareWithLimits(*operation, goals);
        return;
    }
    BasicBlock *hit = BasicBlock::Create(trap.getContext(), "", trap.getParent(), onwards);
    check.setSuccessor(failing, hit);
    goals.add(*BranchInst::Create(onwards, hit), kind);
}

// In code that is to be optimised, all checks of one kind share a trap.
void replaceTrap(CallInst &trap, const Settings &settings, Goals &goals) {
    BasicBlock *block = trap.getParent();
    SmallVector<BranchInst *, 4> checks;
    for (BasicBlock *head : predecessors(block))
        if (auto *check = dyn_cast<BranchInst>(head->getTerminator()); check && check->isConditional())
            checks.push_back(check);
    for (BranchInst *check : reverse(checks)) replaceCheck(*check, *block, kindOfTrap(trap, settings), goals);
}

} // namespace

// This comes before dead blocks are dropped, since the check of a constant expression is a branch on a constant.
void checkArithmetic(Function &function, const Settings &settings, Goals &goals) {
    std::vector<Instruction *> found;
    for (Instruction &instruction : instructions(function)) {
        const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
        const bool divides = instruction.isIntDivRem() && instruction.getType()->isIntegerTy();
        if (intrinsic ? intrinsic->getIntrinsicID() == Intrinsic::ubsantrap
                      : divides && settings.wants(GOAL_DIVISION_BY_ZERO))
            found.push_back(&instruction);
    }
    for (Instruction *instruction : found) {
        if (auto *trap = dyn_cast<CallInst>(instruction))
            replaceTrap(*trap, settings, goals);
        else
            addGoalIf(*IRBuilder<>(instruction).CreateIsNull(instruction->getOperand(1)), *instruction,
                      GOAL_DIVISION_BY_ZERO, goals);
    }
}

} // namespace seltzer

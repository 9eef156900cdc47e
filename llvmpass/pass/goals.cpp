// Turns the coverage goals into stores to the runtime's map.
#include "checks.h"
#include "project.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Local.h"

namespace seltzer {
using namespace llvm;
namespace {

// A hit is stored as COVERAGE_CLEAN, so that one comparison with what is covered finds the news.
void storeGoal(Instruction &before, unsigned goal, Goals &goals) {
    IRBuilder<> builder(&before);
    Value *cell = runtimeByte(builder, "__seltzer_goals", builder.getInt32(goal));
    tag(*builder.CreateStore(builder.getInt8(COVERAGE_CLEAN), cell, /*isVolatile=*/true), "seltzer.goal", goal);
    goals.compiled[goal] = true;
}

// The validators end a test in an error function that the program only declares.
void markError(Function &function, Goals &goals) {
    if (function.isDeclaration()) {
        IRBuilder<> builder(BasicBlock::Create(function.getContext(), "", &function));
        callRuntime(builder, "__seltzer_reject", builder.getVoidTy());
        builder.CreateUnreachable();
    }
    storeGoal(*afterAllocas(function), ERROR_GOAL, goals);
}

//   call void @__seltzer_goal(i32 7)   becomes   store volatile i8 2, ptr @__seltzer_goals+7
void lowerMarks(Function &mark, unsigned count, Goals &goals) {
    for (CallInst *call : callsOf(mark)) {
        const auto *goal = call->arg_size() == 1 ? dyn_cast<ConstantInt>(call->getArgOperand(0)) : nullptr;
        if (goal && goal->getZExtValue() < count) storeGoal(*call, goal->getZExtValue(), goals);
        if (call->use_empty()) call->eraseFromParent();
    }
}

// Where the source could not be marked, every block that a branch chooses is a goal.
void markBranchTargets(Function &function, goal_kind kind, Goals &goals) {
    SetVector<BasicBlock *> targets;
    for (BasicBlock &block : function)
        if (succ_size(&block) > 1) targets.insert(succ_begin(&block), succ_end(&block));
    for (BasicBlock *target : targets) goals.add(*target->getFirstInsertionPt(), kind);
}

// The mark of a ?: leaves branches on constants behind, and both compilers drop dead blocks at -O0.
void dropDeadBlocks(Function &function) {
    for (BasicBlock &block : function)
        if (isa<BranchInst>(block.getTerminator())) ConstantFoldTerminator(&block);
    EliminateUnreachableBlocks(function);
}

// Tests that have these notice more changes to the code than those that only cover its branches.
void markDistinctions(Function &function, Goals &goals) {
    const StringRef name = function.getName();
    const bool isDriver = name == "main" || hasPrefix(name, "seltzer_");
    if (name == "seltzer_forget_coverage") {
        IRBuilder<> builder(afterAllocas(function));
        callRuntime(builder, "__seltzer_forget_goals", builder.getVoidTy());
    }
    std::vector<Instruction *> original;
    for (Instruction &instruction : instructions(function))
        if (!instruction.getMetadata("nosanitize")) original.push_back(&instruction);
    for (Instruction *instruction : original) {
        if (isa<ReturnInst>(instruction) && (name == "main" || hasPrefix(name, "seltzer_call_")))
            goals.add(*instruction, GOAL_DISTINCTION);
        if (isDriver) continue;
        if (auto *branch = dyn_cast<BranchInst>(instruction); branch && branch->isConditional())
            for (unsigned i = 0; i < 2; i++)
                goals.add(*SplitEdge(branch->getParent(), branch->getSuccessor(i))->getTerminator(), GOAL_DISTINCTION);
        auto *comparison = dyn_cast<ICmpInst>(instruction);
        if (!comparison || !comparison->isRelational() || !comparison->getOperand(0)->getType()->isIntegerTy())
            continue;
        const CmpInst::Predicate predicate = comparison->getPredicate();
        const int across = ICmpInst::isLT(predicate) || ICmpInst::isGE(predicate) ? -1 : 1;
        for (const int distance : {0, across}) {
            IRBuilder<> builder(comparison);
            Value *right = comparison->getOperand(1);
            right = builder.CreateAdd(right, ConstantInt::getSigned(right->getType(), distance));
            addGoalIf(*builder.CreateICmpEQ(comparison->getOperand(0), right), *comparison, GOAL_DISTINCTION, goals);
        }
    }
}

} // namespace

goal_kind markedKind(const Settings &settings) {
    for (const goal_kind kind : {GOAL_CONDITION, GOAL_STATEMENT})
        if (settings.wants(kind)) return kind;
    return GOAL_BRANCH;
}

unsigned Goals::reserve(goal_kind kind) {
    compiled.push_back(true);
    kinds.push_back(kind);
    return kinds.size() - 1;
}

void Goals::add(Instruction &before, goal_kind kind) { storeGoal(before, reserve(kind), *this); }

Goals lowerGoals(Module &module, const Settings &settings) {
    const goal_kind marked = markedKind(settings);
    const size_t count = std::max<size_t>(settings.goalCount, ERROR_GOAL + 1);
    Goals goals{std::vector<bool>(count), std::vector<goal_kind>(count, marked), {}};
    goals.kinds[ERROR_GOAL] = GOAL_ERROR_CALL;
    for (Function &function : module) {
        if (function.isDeclaration()) continue;
        if (settings.wants(GOAL_OVERFLOW) || settings.wants(GOAL_BAD_SHIFT) || settings.wants(GOAL_DIVISION_BY_ZERO) ||
            settings.wants(GOAL_UNDEFINED))
            checkArithmetic(function, settings, goals);
        dropDeadBlocks(function);
        if (settings.wants(GOAL_DISTINCTION) && settings.goalCount > 0) markDistinctions(function, goals);
        if (settings.isProject())
            markSourceBranches(function, marked, goals);
        else if (settings.goalCount == 0)
            markBranchTargets(function, marked, goals);
    }
    if (Function *mark = module.getFunction("__seltzer_goal")) lowerMarks(*mark, settings.goalCount, goals);
    if (Function *error = module.getFunction(settings.errorFunction)) markError(*error, goals);
    return goals;
}

// A function that is always inlined is C's template. Each of its copies is code of its own in every build,
// often with other constants, and gcov counts each. So a test that is the first to run a copy is worth keeping.
void markInlinedCopies(Module &module, Goals &goals) {
    std::vector<SmallVector<Instruction *, 1>> copies(goals.kinds.size());
    for (Function &function : module) {
        if (!function.isDeclaration()) dropDeadBlocks(function);
        for (Instruction &instruction : instructions(function))
            if (const auto goal = tagOf(instruction, "seltzer.goal"); goal && *goal != ERROR_GOAL)
                copies[*goal].push_back(&instruction);
    }
    for (const auto &stores : copies)
        for (Instruction *store : stores)
            if (stores.size() > 1) goals.add(*store, GOAL_DISTINCTION);
}

} // namespace seltzer

// Finds the loops that read input, and the locals that are live at their heads and change in their rounds.
#include "rounds.h"
#include "locals.h"

#include "llvm/Analysis/LoopInfo.h"
#include "llvm/IR/Dominators.h"

namespace seltzer {

using namespace llvm;

namespace {

// Returns the blocks that read input, by themselves or through a call by name.
Blocks findReadingBlocks(Module &module) {
    Blocks blocks;
    Functions readers;
    SmallVector<Function *, 16> pending{module.getFunction("__seltzer_read"),
                                        module.getFunction("__VERIFIER_nondet_memory")};
    while (!pending.empty()) {
        Function *reader = pending.pop_back_val();
        if (!reader || !readers.insert(reader).second) continue;
        for (CallInst *call : callsOf(*reader)) {
            blocks.insert(call->getParent());
            pending.push_back(call->getFunction());
        }
    }
    return blocks;
}

// Whether each round adds a constant to the local, and does nothing else to it.
bool countsRounds(const AllocaInst &local, const Loop &loop, const DominatorTree &dominators) {
    return all_of(local.users(), [&](const User *user) {
        const auto *store = dyn_cast<StoreInst>(user);
        if (!store || !loop.contains(store)) return true;
        const auto *sum = dyn_cast<BinaryOperator>(store->getValueOperand());
        const auto *old = sum ? dyn_cast<LoadInst>(sum->getOperand(0)) : nullptr;
        return old && old->getPointerOperand() == &local && isa<Constant>(sum->getOperand(1)) &&
               (sum->getOpcode() == Instruction::Add || sum->getOpcode() == Instruction::Sub) && loop.getLoopLatch() &&
               dominators.dominates(store->getParent(), loop.getLoopLatch());
    });
}

void addReadingLoops(Function &function, const Blocks &reading, std::vector<ReadingLoop> &found) {
    const DominatorTree dominators(function);
    const LoopInfo nest(dominators);
    std::vector<Loop *> loops;
    for (Loop *loop : nest.getLoopsInPreorder())
        if (any_of(loop->blocks(), [&](const BasicBlock *block) { return reading.contains(block); }))
            loops.push_back(loop);
    if (loops.empty()) return;
    const size_t first = found.size();
    for (Loop *loop : loops) found.push_back({loop->getHeader(), {}});
    for (const auto &[local, accesses] : findAccesses(function)) {
        const bool isPlain = accesses.isPlain;
        const Blocks live = isPlain ? findLiveBlocks(accesses) : Blocks();
        for (size_t i = 0; i < loops.size(); i++) {
            if (isPlain && !live.contains(loops[i]->getHeader())) continue;
            if (any_of(accesses.writers, [&](const BasicBlock *block) { return loops[i]->contains(block); }))
                found[first + i].locals.push_back({local, isPlain && countsRounds(*local, *loops[i], dominators)});
        }
    }
}

} // namespace

std::vector<ReadingLoop> findReadingLoops(Module &module) {
    const Blocks reading = findReadingBlocks(module);
    std::vector<ReadingLoop> loops;
    for (Function &function : module)
        if (any_of(function, [&](const BasicBlock &block) { return reading.contains(&block); }))
            addReadingLoops(function, reading, loops);
    return loops;
}

} // namespace seltzer

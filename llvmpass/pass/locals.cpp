// Finds out where a function's locals are live, and moves them into registers.
#include "locals.h"

#include "llvm/IR/Dominators.h"
#include "llvm/Transforms/Utils/PromoteMemToReg.h"

namespace seltzer {

using namespace llvm;

namespace {

// Leaves each block one store to a local, and no load after that. LLVM then takes a short cut for most locals.
// Its general way walks the function for each, which takes seconds on generated code.
void forwardWithinBlocks(Function &function, const SmallPtrSetImpl<const Value *> &locals) {
    for (BasicBlock &block : function) {
        SmallDenseMap<const Value *, StoreInst *, 16> latest;
        for (Instruction &instruction : make_early_inc_range(block)) {
            const Value *local = getLoadStorePointerOperand(&instruction);
            if (!local || !locals.contains(local)) continue;
            StoreInst *&earlier = latest[local];
            if (auto *store = dyn_cast<StoreInst>(&instruction)) {
                if (earlier) earlier->eraseFromParent();
                earlier = store;
            } else if (earlier && earlier->getValueOperand()->getType() == instruction.getType()) {
                instruction.replaceAllUsesWith(earlier->getValueOperand());
                instruction.eraseFromParent();
            }
        }
    }
}

} // namespace

// Whatever else is done with a local's address may write it.
MapVector<AllocaInst *, Accesses> findAccesses(Function &function) {
    MapVector<AllocaInst *, Accesses> accesses;
    for (Instruction &instruction : instructions(function)) {
        for (const Use &operand : instruction.operands()) {
            auto *local = dyn_cast<AllocaInst>(operand.get());
            if (!local || !local->isStaticAlloca()) continue;
            Accesses &own = accesses[local];
            const auto *store = dyn_cast<StoreInst>(&instruction);
            const bool storesAll = store && operand.getOperandNo() == StoreInst::getPointerOperandIndex() &&
                                   store->getValueOperand()->getType() == local->getAllocatedType();
            own.isPlain = own.isPlain && (storesAll || isa<LoadInst>(instruction));
            if (!isa<LoadInst>(instruction))
                own.writers.insert(instruction.getParent());
            else if (!own.writers.contains(instruction.getParent()))
                own.readers.push_back(instruction.getParent());
        }
    }
    return accesses;
}

// Returns the blocks at whose start the local holds a value that may still be read.
Blocks findLiveBlocks(const Accesses &accesses) {
    Blocks live;
    for (auto pending = accesses.readers; !pending.empty();) {
        const BasicBlock *block = pending.pop_back_val();
        if (!live.insert(block).second) continue;
        for (const BasicBlock *earlier : predecessors(block))
            if (!accesses.writers.contains(earlier)) pending.push_back(earlier);
    }
    return live;
}

// After longjmp, a local must hold what was last stored in it, as it does at -O0.
void promoteLocals(Function &function) {
    if (function.callsFunctionThatReturnsTwice()) return;
    std::vector<AllocaInst *> locals;
    for (Instruction &instruction : function.getEntryBlock())
        if (auto *local = dyn_cast<AllocaInst>(&instruction); local && isAllocaPromotable(local))
            locals.push_back(local);
    forwardWithinBlocks(function, SmallPtrSet<const Value *, 32>(locals.begin(), locals.end()));
    DominatorTree dominators(function);
    PromoteMemToReg(locals, dominators);
}

} // namespace seltzer

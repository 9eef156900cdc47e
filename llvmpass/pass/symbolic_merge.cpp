// Turns branches into data flow where that is safe, so that one traced run stands for many paths.
//
//   br %c, %then, %join                         call @mark(label, true, %c)
//   then: store %v, @g; br %join      becomes   store (select %c, %v, (load @g)), @g
//   join: %x = phi [1, %then], [2, ...]         %x = select %c, 1, 2
#include "symbolic.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/Analysis/Loads.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/CFG.h"

namespace seltzer {
using namespace llvm;
namespace {

// Every run executes all of a merged region, and every query through it holds all of it.
constexpr size_t mostRegionInstructions = 1500;

// Blocks without a cycle that only their head enters, each after all its predecessors.
struct Region {
    BasicBlock *head;
    std::vector<BasicBlock *> blocks;
    SmallVector<BasicBlock *, 2> exits; // one, or those for true and for false
};

bool isGoalStore(const Instruction &instruction) {
    return isa<StoreInst>(instruction) && tagOf(instruction, "seltzer.goal");
}

bool canAlwaysRun(const Instruction &instruction, bool allowStores) {
    if (isa<BranchInst>(instruction)) return true;
    if (isa<PHINode>(instruction)) return isTraced(instruction.getType());
    const auto *store = dyn_cast<StoreInst>(&instruction);
    if (!store) return isSafeToSpeculativelyExecute(&instruction);
    if (!allowStores || isGoalStore(instruction)) return allowStores;
    Type *type = store->getValueOperand()->getType();
    const auto *global = dyn_cast<GlobalVariable>(getUnderlyingObject(store->getPointerOperand()));
    return !store->isAtomic() && isTraced(type) && (!global || !global->isConstant()) &&
           isDereferenceablePointer(store->getPointerOperand(), type, store->getModule()->getDataLayout());
}

// A choice between pointers has no expression, so it must stay a branch.
bool exitsCanSelect(const Region &region) {
    SmallPtrSet<const BasicBlock *, 16> inside(region.blocks.begin(), region.blocks.end());
    inside.insert(region.head);
    for (const BasicBlock *exit : region.exits) {
        for (const PHINode &phi : exit->phis()) {
            if (isTraced(phi.getType())) continue;
            SmallPtrSet<const Value *, 2> values;
            for (const Use &value : phi.incoming_values())
                if (inside.contains(phi.getIncomingBlock(value))) values.insert(value);
            if (values.size() > 1) return false;
        }
    }
    return true;
}

// Finds the smallest region with one exit or, without stores, the largest with two: a chain of && and ||.
std::optional<Region> findRegion(BasicBlock &head, bool allowStores) {
    Region region{&head, {}, {}};
    size_t blocksToKeep = 0;
    size_t size = 0;
    SmallMapVector<BasicBlock *, unsigned, 8> edges;
    SmallPtrSet<const BasicBlock *, 8> refused{&head};
    auto fits = [&](const std::pair<BasicBlock *, unsigned> &edge) {
        BasicBlock *block = edge.first;
        if (refused.contains(block) || !block->hasNPredecessors(edge.second)) return false;
        if (!block->hasAddressTaken() && all_of(*block, [&](auto &each) { return canAlwaysRun(each, allowStores); }))
            return true;
        refused.insert(block);
        return false;
    };
    for (BasicBlock *block = &head; size <= mostRegionInstructions; size += block->size()) {
        for (BasicBlock *next : successors(block)) edges[next]++;
        if (edges.size() == 1 || (!allowStores && edges.size() == 2 && succ_size(block) == 2)) {
            blocksToKeep = region.blocks.size();
            region.exits.assign(succ_begin(block), succ_end(block));
            region.exits.resize(edges.size());
        }
        const auto next = find_if(edges, fits);
        if (edges.size() == 1 || next == edges.end()) break;
        block = next->first;
        edges.erase(next);
        region.blocks.push_back(block);
    }
    region.blocks.resize(blocksToKeep);
    if (region.blocks.empty() || !exitsCanSelect(region)) return std::nullopt;
    return region;
}

class Merger {
public:
    explicit Merger(const Region &region) : region(region), builder(region.head->getTerminator()) {}

    void merge() {
        leave(*region.head, builder.getTrue());
        for (BasicBlock *block : region.blocks) absorb(*block);
        for (BasicBlock *exit : region.exits) {
            for (PHINode &phi : exit->phis()) {
                Value *value = select(phi);
                for (const auto &entry : entries[exit]) phi.removeIncomingValue(entry.first, false);
                phi.addIncoming(value, region.head);
            }
        }
        if (region.exits.size() == 1) {
            builder.CreateBr(region.exits[0]);
        } else {
            // The chain's last branch leads to the same two blocks, so its site names the outcomes.
            builder.CreateCondBr(reaches(*region.exits[0]), region.exits[0], region.exits[1])
                ->copyMetadata(*region.blocks.back()->getTerminator());
        }
        region.head->back().eraseFromParent();
        for (BasicBlock *block : region.blocks) block->dropAllReferences();
        for (BasicBlock *block : region.blocks) block->eraseFromParent();
    }

private:
    Value *both(Value *a, Value *b) { return a == builder.getTrue() ? b : builder.CreateAnd(a, b); }

    // Notes under which conditions the block passes control to its successors.
    void leave(BasicBlock &block, Value *reached) {
        const auto *branch = cast<BranchInst>(block.getTerminator());
        if (branch->isUnconditional()) {
            entries[branch->getSuccessor(0)].emplace_back(&block, reached);
            return;
        }
        Value *condition = branch->getCondition();
        if (region.exits.size() == 1)
            callRuntime(builder, choiceMark, builder.getVoidTy(),
                        {builder.getInt32(tagOf(*branch, labelTag).value_or(noLabel)), reached, condition});
        entries[branch->getSuccessor(0)].emplace_back(&block, both(reached, condition));
        entries[branch->getSuccessor(1)].emplace_back(&block, both(reached, builder.CreateNot(condition)));
    }

    Value *reaches(const BasicBlock &block) {
        Value *any = nullptr;
        for (const auto &entry : entries[&block]) any = any ? builder.CreateOr(any, entry.second) : entry.second;
        return any;
    }

    Value *select(const PHINode &phi) {
        Value *chosen = nullptr;
        for (const auto &[from, taken] : entries[phi.getParent()]) {
            Value *value = phi.getIncomingValueForBlock(from);
            chosen = chosen && chosen != value ? builder.CreateSelect(taken, value, chosen) : value;
        }
        return chosen;
    }

    void absorb(BasicBlock &block) {
        Value *reached = reaches(block);
        for (Instruction &instruction : make_early_inc_range(block)) {
            if (instruction.isTerminator() || isGoalStore(instruction)) continue;
            if (auto *phi = dyn_cast<PHINode>(&instruction)) {
                phi->replaceAllUsesWith(select(*phi));
                continue;
            }
            if (auto *store = dyn_cast<StoreInst>(&instruction)) {
                Value *value = store->getValueOperand();
                Value *old = builder.CreateAlignedLoad(value->getType(), store->getPointerOperand(), store->getAlign());
                store->setOperand(0, builder.CreateSelect(reached, value, old));
            }
            instruction.moveBefore(&*builder.GetInsertPoint());
        }
        leave(block, reached);
    }

    const Region &region;
    IRBuilder<> builder;
    // For each block, the edges into it from the region: their source, and whether they are taken.
    DenseMap<const BasicBlock *, SmallVector<std::pair<BasicBlock *, Value *>, 2>> entries;
};

// Merging leaves conditions that nothing asks for, and each would cost a call.
void dropUnused(Function &function) {
    for (BasicBlock &block : function)
        for (Instruction &instruction : make_early_inc_range(reverse(block)))
            if (instruction.use_empty() && isa<BinaryOperator, CmpInst, CastInst>(instruction) &&
                !instruction.isIntDivRem())
                instruction.eraseFromParent();
}

} // namespace

// Outer branches come first in a function, so each region is as large as it can be.
void mergeBranches(Function &function) {
    for (BasicBlock &head : function) {
        const auto *branch = dyn_cast<BranchInst>(head.getTerminator());
        if (!branch || branch->isUnconditional()) continue;
        std::optional<Region> region = findRegion(head, true);
        if (!region) region = findRegion(head, false);
        if (region) Merger(*region).merge();
    }
    dropUnused(function);
}

} // namespace seltzer

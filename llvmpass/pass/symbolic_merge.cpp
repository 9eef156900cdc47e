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

// Every run executes all of a merged stretch, and every query through it holds all of it.
constexpr size_t mostStretchInstructions = 1500;

// Blocks without a cycle that only their head enters, each after all its predecessors.
struct Stretch {
    BasicBlock *head;
    std::vector<BasicBlock *> blocks;
    SmallVector<BasicBlock *, 2> exits; // one, or those for true and for false
};

bool isGoalStore(const Instruction &instruction) {
    return isa<StoreInst>(instruction) && tagOf(instruction, "seltzer.goal");
}

// A load from a varying index stays where it is, since the path would require that index to be in bounds.
bool canBeGuarded(const Instruction &instruction) {
    const auto *load = dyn_cast<LoadInst>(&instruction);
    if (!load || !load->isSimple()) return false;
    const auto *indexing = dyn_cast<GetElementPtrInst>(load->getPointerOperand()->stripInBoundsConstantOffsets());
    return !indexing || indexing->getParent() != load->getParent();
}

bool isComputedAlike(const Value *a, const Value *b, unsigned depth = 6) {
    if (a == b) return true;
    const auto *first = dyn_cast<Instruction>(a);
    const auto *second = dyn_cast<Instruction>(b);
    if (depth == 0 || !first || !second || !isa<GetElementPtrInst, CastInst, BinaryOperator, LoadInst>(first) ||
        !first->isSameOperationAs(second))
        return false;
    return std::equal(first->op_begin(), first->op_end(), second->op_begin(),
                      [&](const Value *x, const Value *y) { return isComputedAlike(x, y, depth - 1); });
}

// As in the ReLU "if (x[i] < 0) x[i] = 0", whose branches would otherwise fix which neurons are active.
bool clampsWhatItTests(const StoreInst &store, const BasicBlock &head) {
    return isa<ConstantFP>(store.getValueOperand()) && any_of(head, [&](const Instruction &instruction) {
               const auto *load = dyn_cast<LoadInst>(&instruction);
               return load && isComputedAlike(load->getPointerOperand(), store.getPointerOperand());
           });
}

bool canAlwaysRun(const Instruction &instruction, const BasicBlock &head, bool allowStores) {
    if (isa<BranchInst>(instruction)) return true;
    if (isa<PHINode>(instruction)) return isTraced(instruction.getType());
    const auto *store = dyn_cast<StoreInst>(&instruction);
    if (!store) return isSafeToSpeculativelyExecute(&instruction) || canBeGuarded(instruction);
    if (!allowStores || isGoalStore(instruction)) return allowStores;
    Type *type = store->getValueOperand()->getType();
    const auto *global = dyn_cast<GlobalVariable>(getUnderlyingObject(store->getPointerOperand()));
    return !store->isAtomic() && isTraced(type) && (!global || !global->isConstant()) &&
           (isDereferenceablePointer(store->getPointerOperand(), type, store->getModule()->getDataLayout()) ||
            clampsWhatItTests(*store, head));
}

// A choice between pointers has no expression, so it must stay a branch.
bool exitsCanSelect(const Stretch &stretch) {
    SmallPtrSet<const BasicBlock *, 16> inside(stretch.blocks.begin(), stretch.blocks.end());
    inside.insert(stretch.head);
    for (const BasicBlock *exit : stretch.exits) {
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

// Finds the smallest stretch with one exit or, without stores, the largest with two: a chain of && and ||.
std::optional<Stretch> findStretch(BasicBlock &head, bool allowStores) {
    Stretch stretch{&head, {}, {}};
    size_t blocksToKeep = 0;
    size_t size = 0;
    SmallMapVector<BasicBlock *, unsigned, 8> edges;
    SmallPtrSet<const BasicBlock *, 8> refused{&head};
    auto fits = [&](const std::pair<BasicBlock *, unsigned> &edge) {
        BasicBlock *block = edge.first;
        if (refused.contains(block) || !block->hasNPredecessors(edge.second)) return false;
        if (!block->hasAddressTaken() &&
            all_of(*block, [&](auto &each) { return canAlwaysRun(each, head, allowStores); }))
            return true;
        refused.insert(block);
        return false;
    };
    for (BasicBlock *block = &head; size <= mostStretchInstructions; size += block->size()) {
        for (BasicBlock *next : successors(block)) edges[next]++;
        if (edges.size() == 1 || (!allowStores && edges.size() == 2 && succ_size(block) == 2)) {
            blocksToKeep = stretch.blocks.size();
            stretch.exits.assign(succ_begin(block), succ_end(block));
            stretch.exits.resize(edges.size());
        }
        const auto next = find_if(edges, fits);
        if (edges.size() == 1 || next == edges.end()) break;
        block = next->first;
        edges.erase(next);
        stretch.blocks.push_back(block);
    }
    stretch.blocks.resize(blocksToKeep);
    if (stretch.blocks.empty() || !exitsCanSelect(stretch)) return std::nullopt;
    return stretch;
}

class Merger {
public:
    explicit Merger(const Stretch &stretch) : stretch(stretch), builder(stretch.head->getTerminator()) {}

    void merge() {
        leave(*stretch.head, builder.getTrue());
        for (BasicBlock *block : stretch.blocks) absorb(*block);
        for (BasicBlock *exit : stretch.exits) {
            for (PHINode &phi : exit->phis()) {
                Value *value = select(phi);
                for (const auto &entry : entries[exit]) phi.removeIncomingValue(entry.first, false);
                phi.addIncoming(value, stretch.head);
            }
        }
        if (stretch.exits.size() == 1) {
            builder.CreateBr(stretch.exits[0]);
        } else {
            // The chain's last branch leads to the same two blocks, so its site names the outcomes.
            builder.CreateCondBr(reaches(*stretch.exits[0]), stretch.exits[0], stretch.exits[1])
                ->copyMetadata(*stretch.blocks.back()->getTerminator());
        }
        stretch.head->back().eraseFromParent();
        for (BasicBlock *block : stretch.blocks) block->dropAllReferences();
        for (BasicBlock *block : stretch.blocks) block->eraseFromParent();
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
        if (stretch.exits.size() == 1)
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

    // Where the real run would not load, the runtime puts a harmless address in place of one that could fault.
    void guard(LoadInst &load, Value *reached) {
        Type *bytes = PointerType::getUnqual(builder.getInt8Ty());
        Value *address = callRuntime(builder, "__seltzer_symbolic_guard", bytes,
                                     {builder.CreatePointerCast(load.getPointerOperand(), bytes), reached});
        load.setOperand(0, builder.CreatePointerCast(address, load.getPointerOperandType()));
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
            if (auto *load = dyn_cast<LoadInst>(&instruction); load && !isSafeToSpeculativelyExecute(load))
                guard(*load, reached);
            instruction.moveBefore(&*builder.GetInsertPoint());
        }
        leave(block, reached);
    }

    const Stretch &stretch;
    IRBuilder<> builder;
    // For each block, the edges into it from the stretch: their source, and whether they are taken.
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

// Outer branches come first in a function, so each stretch is as large as it can be.
void mergeBranches(Function &function) {
    for (BasicBlock &head : function) {
        const auto *branch = dyn_cast<BranchInst>(head.getTerminator());
        if (!branch || branch->isUnconditional()) continue;
        std::optional<Stretch> stretch = findStretch(head, true);
        if (!stretch) stretch = findStretch(head, false);
        if (stretch) Merger(*stretch).merge();
    }
    dropUnused(function);
}

} // namespace seltzer

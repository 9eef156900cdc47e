// Makes a goal of each access that may miss its object. Where an index varies, its bound is a comparison like
// any other, which the searches aim at.
#include "checks.h"

#include "llvm/IR/CFG.h"
#include "llvm/IR/GetElementPtrTypeIterator.h"
#include "llvm/IR/IntrinsicInst.h"

namespace seltzer {

using namespace llvm;

namespace {

// An address, as a pointer and the steps that lead on from it.
struct Address {
    Value *base;
    SmallVector<Operator *, 2> steps; // the last one first
    bool varies = false;
};

Address takeApart(Value *pointer) {
    Address address{pointer, {}};
    while (isa<GEPOperator, BitCastOperator>(address.base)) {
        auto *step = cast<Operator>(address.base);
        if (const auto *indexing = dyn_cast<GEPOperator>(step)) address.varies |= !indexing->hasAllConstantIndices();
        address.steps.push_back(step);
        address.base = step->getOperand(0);
    }
    return address;
}

Value *offsetOf(IRBuilder<> &builder, const Address &address) {
    const DataLayout &layout = builder.GetInsertBlock()->getModule()->getDataLayout();
    IntegerType *word = wordType(builder);
    Value *sum = nullptr;
    auto add = [&](Value *term) { sum = sum ? builder.CreateAdd(sum, term) : term; };
    uint64_t known = 0;
    for (const Operator *step : address.steps) {
        if (!isa<GEPOperator>(step)) continue;
        for (auto index = gep_type_begin(step); index != gep_type_end(step); ++index) {
            const auto *constant = dyn_cast<ConstantInt>(index.getOperand());
            if (StructType *record = index.getStructTypeOrNull()) {
                known += layout.getStructLayout(record)->getElementOffset(constant->getZExtValue());
                continue;
            }
            const uint64_t stride = layout.getTypeAllocSize(index.getIndexedType());
            if (constant)
                known += constant->getSExtValue() * stride;
            else
                add(builder.CreateMul(builder.CreateSExtOrTrunc(index.getOperand(), word),
                                      ConstantInt::get(word, stride)));
        }
    }
    if (known != 0 || !sum) add(ConstantInt::get(word, known));
    return sum;
}

// An array whose length the program leaves open, or declares as zero, has no known size.
std::optional<uint64_t> knownSize(const Value &object, const DataLayout &layout) {
    if (const auto *local = dyn_cast<AllocaInst>(&object); local && !local->isArrayAllocation())
        return layout.getTypeAllocSize(local->getAllocatedType());
    if (const auto *global = dyn_cast<GlobalVariable>(&object); global && !global->isDeclaration())
        return layout.getTypeAllocSize(global->getValueType());
    return std::nullopt;
}

// Knows which bytes behind each local pointer have been checked on every way to here, with no call since that
// might have ended their object. It is given the blocks in their order, and knows nothing at the head of a loop.
class CheckedBytes {
public:
    // Returns false if they were known. Bytes between two checked ones count as of the same object.
    bool add(const Value *local, int64_t begin, int64_t end) {
        const auto [entry, isNew] = present.try_emplace(local, Range{begin, end});
        Range &range = entry->second;
        const bool grows = begin < range.begin || end > range.end;
        range = {std::min(range.begin, begin), std::max(range.end, end)};
        return isNew || grows;
    }

    void forget(const Value *local) { present.erase(local); }
    void forgetAll() { present.clear(); }

    void enter(const BasicBlock &block) {
        Arrivals &known = arrivals[&block];
        present = known.count == pred_size(&block) ? std::move(known.common) : Ranges();
    }

    void leave(const Instruction &terminator) {
        for (const BasicBlock *next : successors(&terminator)) {
            Arrivals &known = arrivals[next];
            known.common = known.count++ == 0 ? present : intersect(known.common);
        }
    }

private:
    struct Range {
        int64_t begin, end;
    };
    using Ranges = DenseMap<const Value *, Range>;
    struct Arrivals {
        Ranges common;
        unsigned count = 0;
    };

    Ranges intersect(const Ranges &others) const {
        Ranges both;
        for (const auto &[local, other] : others) {
            const Range ours = present.lookup(local);
            const Range range{std::max(ours.begin, other.begin), std::min(ours.end, other.end)};
            if (range.begin < range.end) both[local] = range;
        }
        return both;
    }

    Ranges present;
    DenseMap<const BasicBlock *, Arrivals> arrivals;
};

class AccessChecker {
public:
    AccessChecker(Function &function, const Settings &settings, Goals &goals, ArrayRef<AllocaInst *> escaping)
        : layout(function.getParent()->getDataLayout()), settings(settings), goals(goals),
          builder(function.getContext()), escaping(escaping.begin(), escaping.end()) {}

    void visit(Instruction &instruction) {
        if (std::exchange(startsBlock, instruction.isTerminator())) checked.enter(*instruction.getParent());
        if (auto *load = dyn_cast<LoadInst>(&instruction)) {
            check(*load, load->getPointerOperand(), load->getType());
            latestLoads[load->getPointerOperand()] = load;
        } else if (auto *store = dyn_cast<StoreInst>(&instruction)) {
            check(*store, store->getPointerOperand(), store->getValueOperand()->getType());
            checked.forget(store->getPointerOperand());
            latestLoads.erase(store->getPointerOperand());
        } else if (auto *call = dyn_cast<CallInst>(&instruction)) {
            checkLibraryCall(*call, settings, goals);
            if (!isa<DbgInfoIntrinsic>(call)) checked.forgetAll();
        } else if (instruction.isTerminator()) {
            if (isa<CallBase>(instruction)) checked.forgetAll();
            checked.leave(instruction);
        }
    }

private:
    void check(Instruction &access, Value *pointer, Type *type) {
        const Address address = takeApart(pointer);
        if (const auto *global = dyn_cast<GlobalValue>(address.base); global && global->isDeclaration()) return;
        builder.SetInsertPoint(&access);
        const uint64_t size = layout.getTypeStoreSize(type);
        Value *offset = offsetOf(builder, address);
        if (const auto whole = knownSize(*address.base, layout)) {
            checkInKnownObject(offset, *whole >= size ? *whole - size + 1 : 0);
        } else if (address.varies) {
            checkIndex(address, offset, size);
        } else if (!isRepeated(address, offset, size)) {
            callCheck(builder, "__seltzer_touch", GOAL_INVALID_ACCESS, goals, {asBytes(builder, pointer), word(size)});
        }
        // The solver pins an index where the address is computed, which must be after the check.
        for (Operator *step : reverse(address.steps))
            if (auto *moved = dyn_cast<Instruction>(step); moved && address.varies && onlyFor(*step, access))
                moved->moveBefore(&access);
    }

    static bool onlyFor(const Value &step, const Instruction &access) {
        return step.hasOneUse() && (step.user_back() == &access || onlyFor(*step.user_back(), access));
    }

    // The pointer must come fresh from its local: in *p++ the local has changed by the time of the access.
    bool isRepeated(const Address &address, const Value *offset, uint64_t size) {
        const auto *load = dyn_cast<LoadInst>(address.base);
        const auto *local = load ? dyn_cast<AllocaInst>(load->getPointerOperand()) : nullptr;
        const bool isFresh = local && !escaping.contains(local) && latestLoads.lookup(local) == load;
        if (!isFresh && !settings.isProject()) return false;
        // A project's pointers are in registers.
        const int64_t begin = cast<ConstantInt>(offset)->getSExtValue();
        return !checked.add(isFresh ? local : address.base, begin, begin + size);
    }

    // A sanitizer sees an access just outside its object for sure, and one far away only by luck. Each is a
    // goal of its own, so that failing to confirm the second does not end the search for the first.
    void checkInKnownObject(Value *offset, uint64_t limit) {
        Value *misses = builder.CreateICmpUGE(offset, word(limit));
        if (misses == builder.getFalse()) return;
        branchRarely(builder, misses);
        callCheck(builder, "__seltzer_miss_near", GOAL_INVALID_ACCESS, goals, {offset, word(limit)});
        callCheck(builder, "__seltzer_fault", GOAL_INVALID_ACCESS, goals, {});
    }

    //   limit = __seltzer_bounds(base, offset, size); if (__seltzer_origin + offset >= limit) __seltzer_fault(goal);
    void checkIndex(const Address &address, Value *offset, uint64_t size) {
        IntegerType *type = wordType(builder);
        Value *limit =
            callRuntime(builder, "__seltzer_bounds", type, {asBytes(builder, address.base), offset, word(size)});
        Module &module = *builder.GetInsertBlock()->getModule();
        Value *origin = builder.CreateLoad(type, runtimeVariable(module, "__seltzer_origin", type));
        branchRarely(builder, builder.CreateICmpUGE(builder.CreateAdd(origin, offset), limit));
        callCheck(builder, "__seltzer_fault", GOAL_INVALID_ACCESS, goals, {});
    }

    Constant *word(uint64_t value) { return ConstantInt::get(wordType(builder), value); }

    const DataLayout &layout;
    const Settings &settings;
    Goals &goals;
    IRBuilder<> builder;
    const SmallPtrSet<const AllocaInst *, 8> escaping;
    DenseMap<const Value *, const LoadInst *> latestLoads; // of each address, since the last store to it
    CheckedBytes checked;
    bool startsBlock = true;
};

} // namespace

void checkAccesses(Function &function, const Settings &settings, Goals &goals) {
    std::vector<Instruction *> original;
    std::vector<AllocaInst *> escaping;
    std::vector<CallBase *> indirectCalls;
    for (Instruction &instruction : instructions(function)) {
        original.push_back(&instruction);
        if (auto *call = dyn_cast<CallBase>(&instruction); call && call->isIndirectCall())
            indirectCalls.push_back(call);
        auto *local = dyn_cast<AllocaInst>(&instruction);
        if (local && (local->isArrayAllocation() || escapes(*local))) escaping.push_back(local);
    }
    AccessChecker checker(function, settings, goals, escaping);
    for (Instruction *instruction : original) checker.visit(*instruction);
    for (CallBase *call : indirectCalls)
        addGoalIf(*IRBuilder<>(call).CreateIsNull(call->getCalledOperand()), *call, GOAL_INVALID_ACCESS, goals);
    moveLocalsToHeap(function, escaping);
}

} // namespace seltzer

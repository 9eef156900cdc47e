// Makes a goal of each access that may miss its object. Where an index varies, its bound is a comparison like
// any other, which the searches aim at.
#include "checks.h"

#include "llvm/IR/GetElementPtrTypeIterator.h"
#include "llvm/IR/IntrinsicInst.h"

#include <set>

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

class AccessChecker {
public:
    AccessChecker(Function &function, Goals &goals)
        : layout(function.getParent()->getDataLayout()), goals(goals), builder(function.getContext()) {}

    void visit(Instruction &instruction) {
        if (auto *load = dyn_cast<LoadInst>(&instruction)) {
            check(*load, load->getPointerOperand(), load->getType());
        } else if (auto *store = dyn_cast<StoreInst>(&instruction)) {
            check(*store, store->getPointerOperand(), store->getValueOperand()->getType());
            checked.erase(store->getPointerOperand());
        } else if (auto *call = dyn_cast<CallInst>(&instruction)) {
            checkLibraryCall(*call, goals);
            checked.clear();
        } else if (instruction.isTerminator()) {
            checked.clear();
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

    // Whether the block has just checked the same access through the same local pointer.
    bool isRepeated(const Address &address, const Value *offset, uint64_t size) {
        const auto *load = dyn_cast<LoadInst>(address.base);
        return load && isa<AllocaInst>(load->getPointerOperand()) &&
               !checked[load->getPointerOperand()].insert({offset, size}).second;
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
    Goals &goals;
    IRBuilder<> builder;
    DenseMap<const Value *, std::set<std::pair<const Value *, uint64_t>>> checked;
};

} // namespace

void checkAccesses(Function &function, Goals &goals) {
    std::vector<Instruction *> original;
    std::vector<AllocaInst *> escaping;
    for (Instruction &instruction : instructions(function)) {
        original.push_back(&instruction);
        auto *local = dyn_cast<AllocaInst>(&instruction);
        if (local && (local->isArrayAllocation() || escapes(*local))) escaping.push_back(local);
    }
    AccessChecker checker(function, goals);
    for (Instruction *instruction : original) checker.visit(*instruction);
    moveLocalsToHeap(function, escaping);
}

} // namespace seltzer

// The steps that make goals of the faults that a program may have.
#pragma once

#include "pass.h"

#include "llvm/Transforms/Utils/BasicBlockUtils.h"

namespace seltzer {

// checks_arithmetic.cpp
void checkArithmetic(llvm::Function &function, const Settings &settings, Goals &goals);

// checks_memory.cpp
void checkAccesses(llvm::Function &function, const Settings &settings, Goals &goals);

// checks_libc.cpp
void checkLibraryCall(llvm::CallInst &call, const Settings &settings, Goals &goals);

// checks_allocation.cpp
inline bool seeksLeaks(const Settings &settings) { return settings.wants(GOAL_LEAK) || settings.wants(GOAL_UNFREED); }
void checkAllocations(llvm::Module &module, const Settings &settings, Goals &goals);

// checks_objects.cpp
bool escapes(const llvm::Value &object);
void moveLocalsToHeap(llvm::Function &function, const std::vector<llvm::AllocaInst *> &locals);
void guardGlobals(llvm::Module &module, bool checking);

inline llvm::IntegerType *wordType(llvm::IRBuilder<> &builder) {
    return builder.getIntPtrTy(builder.GetInsertBlock()->getModule()->getDataLayout());
}

inline llvm::Value *asBytes(llvm::IRBuilder<> &builder, llvm::Value *pointer) {
    return builder.CreatePointerCast(pointer, llvm::PointerType::getUnqual(builder.getInt8Ty()));
}

inline void addGoalIf(llvm::Value &condition, llvm::Instruction &before, goal_kind kind, Goals &goals) {
    if (const auto *known = llvm::dyn_cast<llvm::ConstantInt>(&condition); known && known->isZero()) return;
    goals.add(*llvm::SplitBlockAndInsertIfThen(&condition, &before, false), kind);
}

inline llvm::Value *returnAddress(llvm::IRBuilder<> &builder) {
    llvm::Value *address = builder.CreateIntrinsic(llvm::Intrinsic::returnaddress, {}, {builder.getInt32(0)});
    return builder.CreatePtrToInt(address, wordType(builder));
}

// Calls a hook of the runtime that gets a new goal and the function's return address, and may end the run with that.
inline llvm::CallInst *callCheck(llvm::IRBuilder<> &builder, llvm::StringRef name, goal_kind kind, Goals &goals,
                                 llvm::ArrayRef<llvm::Value *> operands) {
    const unsigned goal = goals.reserve(kind);
    llvm::SmallVector<llvm::Value *, 4> arguments{builder.getInt32(goal), returnAddress(builder)};
    append_range(arguments, operands);
    llvm::CallInst *call = callRuntime(builder, name, builder.getVoidTy(), arguments);
    tag(*call, checkTag, goal);
    return call;
}

} // namespace seltzer

// The steps that make the tracing build, and what they share.
#pragma once

#include "../common/operations.h"
#include "pass.h"

namespace seltzer {

// A branch's label is twice the number of the site that decides it, plus one if it negates the site.
constexpr llvm::StringLiteral labelTag = "seltzer.label";
constexpr unsigned noLabel = ~0U;
// On a branch with a dead end, this tag holds the direction that lets the run go on.
constexpr llvm::StringLiteral survivalTag = "seltzer.survival";
// Stands for a merged branch until it is instrumented: void (i32 label, i1 reached, i1 condition).
constexpr llvm::StringLiteral choiceMark = "__seltzer_symbolic_mark";

// Whether values of the type get expressions. Vectors and long doubles do not, and pointers seldom.
inline bool isTraced(const llvm::Type *type) {
    return type->isFloatTy() || type->isDoubleTy() || (type->isIntegerTy() && type->getIntegerBitWidth() <= 128);
}

// A pair of floats travels between functions as one vector, whose bits have a shadow as an integer's do.
inline bool isCarried(const llvm::Type *type) {
    return isTraced(type) || (llvm::isa<llvm::FixedVectorType>(type) && type->getScalarType()->isFloatTy() &&
                              type->getPrimitiveSizeInBits() == 64);
}

// symbolic_lowering.cpp
void lowerForTracing(llvm::Module &module, const Settings &settings);

// symbolic_operations.cpp
operation operationOf(const llvm::Instruction &instruction);
unsigned ordersOf(const llvm::CmpInst &comparison);
std::optional<unsigned> floatFunctionOf(const llvm::CallInst &call);

// An index that may vary in a traced access, and what is known of its table.
struct Table {
    llvm::Value *index;
    llvm::Type *element;
    uint64_t length; // zero if only the runtime can tell
};
std::optional<Table> tableOf(const llvm::GetElementPtrInst &address);

// symbolic_branches.cpp
void labelBranches(llvm::Function &function);
void markDeadEnds(llvm::Module &module);

// symbolic_inline.cpp
void inlinePredicates(llvm::Module &module);

// symbolic_merge.cpp
void mergeBranches(llvm::Function &function);

// symbolic.cpp
void instrumentSymbolic(llvm::Module &module);

} // namespace seltzer

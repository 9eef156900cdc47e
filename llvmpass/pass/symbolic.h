// The steps that make the tracing build, and what they share.
#pragma once

#include "pass.h"

namespace seltzer {

// The operations of the log, as in the runtime's symbolic.h.
enum class Operation : std::uint8_t {
    Add = 2,
    Sub,
    Mul,
    UnsignedDiv,
    SignedDiv,
    UnsignedRem,
    SignedRem,
    ShiftLeft,
    ShiftRight,
    SignedShiftRight,
    And,
    Or,
    Xor,
    FloatAdd,
    FloatSub,
    FloatMul,
    FloatDiv,
    Concat,
    Select,
    Extract,
    ZeroExtend,
    SignExtend,
    FloatToFloat,
    SignedToFloat,
    UnsignedToFloat,
    FloatToSigned,
    FloatToUnsigned,
    CompareUnsigned = 64,
    CompareSigned,
    CompareFloat,
};

// A branch's label is twice the number of the site that decides it, plus one if it negates the site.
constexpr llvm::StringLiteral labelTag = "seltzer.label";
constexpr unsigned noLabel = ~0U;
// On a branch with a dead end, this tag holds the direction that lets the run go on.
constexpr llvm::StringLiteral survivalTag = "seltzer.survival";
// Stands for a merged branch until it is instrumented: void (i32 label, i1 reached, i1 condition).
constexpr llvm::StringLiteral choiceMark = "__seltzer_symbolic_mark";

// Whether values of the type get expressions. Pointers, vectors and long doubles do not.
inline bool isTraced(const llvm::Type *type) {
    return type->isFloatTy() || type->isDoubleTy() || (type->isIntegerTy() && type->getIntegerBitWidth() <= 128);
}

// symbolic_branches.cpp
void labelBranches(llvm::Function &function);
void markDeadEnds(llvm::Module &module);

// symbolic_merge.cpp
void mergeBranches(llvm::Function &function);

// symbolic.cpp
void instrumentSymbolic(llvm::Module &module);

} // namespace seltzer

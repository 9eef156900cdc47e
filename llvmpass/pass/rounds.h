// The loops that read input, and what they carry from one round to the next.
#pragma once

#include "pass.h"

namespace seltzer {

struct CarriedLocal {
    llvm::AllocaInst *local;
    bool countsRounds; // it only tells equal states apart
};

struct ReadingLoop {
    llvm::BasicBlock *header;
    std::vector<CarriedLocal> locals;
};

// In the tracing build, this tag marks the copy of a carried value that can be given a new name.
constexpr llvm::StringLiteral carriedTag = "seltzer.carried";

// rounds.cpp
std::vector<ReadingLoop> findReadingLoops(llvm::Module &module);

// states.cpp
void markRounds(const std::vector<ReadingLoop> &loops, Mode mode);

} // namespace seltzer

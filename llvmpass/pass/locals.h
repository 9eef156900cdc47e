// What is known of a function's locals.
#pragma once

#include "pass.h"

#include "llvm/ADT/MapVector.h"

namespace seltzer {

using Blocks = llvm::SmallPtrSet<const llvm::BasicBlock *, 4>;

struct Accesses {
    Blocks writers;
    llvm::SmallVector<const llvm::BasicBlock *, 2> readers; // which read the local before they write it
    bool isPlain = true;                                    // it is only loaded and stored as a whole
};

// locals.cpp
llvm::MapVector<llvm::AllocaInst *, Accesses> findAccesses(llvm::Function &function);
Blocks findLiveBlocks(const Accesses &accesses);
void promoteLocals(llvm::Function &function);

} // namespace seltzer

// The steps of the pass that deal with the C library.
#pragma once

#include "pass.h"

namespace seltzer {

// libc.cpp
bool usesJumps(const llvm::Module &module);
bool comparesBytes(const llvm::Function &function);
void redirectLibc(llvm::Module &module);

// files.cpp
void exposeFileNames(llvm::Module &module);

} // namespace seltzer

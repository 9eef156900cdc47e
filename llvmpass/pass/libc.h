// The steps of the pass that deal with the C library.
#pragma once

#include "pass.h"

namespace seltzer {

// libc.cpp
llvm::StringRef plainName(const llvm::Function &function);
bool startsThreads(const llvm::Module &module);
bool usesJumps(const llvm::Module &module);
bool comparesBytes(const llvm::Function &function);
void redirectLibc(llvm::Module &module, const Settings &settings);

// files.cpp
void exposeFileNames(llvm::Module &module);

} // namespace seltzer

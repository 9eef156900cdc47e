// The byte string that a driver reads.
#pragma once

#include "pass.h"

namespace seltzer {

bool readsString(const llvm::Function &function);
unsigned longestString(llvm::Module &module);

} // namespace seltzer

// The steps of the pass that deal with the C library.
#pragma once

#include "pass.h"

namespace seltzer {

// What a call of a library function needs, so that a later run sees nothing of it.
struct Treatment {
    llvm::StringRef standIn; // the name of the runtime's version, which does all of that
    bool forks = false;
    bool allocates = false;                    // for the program, and nothing that libc keeps
    bool fills = false;                        // the kernel may write through its arguments
    bool takesFile = false, takesPath = false; // which may be standard input, or a file in memory

    [[nodiscard]] bool isEmpty() const { return !forks && !allocates && !fills && !takesFile && !takesPath; }
};

// libc_names.cpp
llvm::StringRef plainName(const llvm::Function &function);
Treatment treatmentOf(const llvm::Function &function);
bool belongsToLibc(const llvm::GlobalValue &value);
bool belongsToCxxLibrary(const llvm::GlobalValue &value);
bool mayReadStandardInput(const llvm::GlobalValue &declared);
bool testsFloatFlags(const llvm::Module &module);
bool startsThreads(const llvm::Module &module);
bool usesJumps(const llvm::Module &module);
bool comparesBytes(const llvm::Function &function);

// libc.cpp
// Returns the functions that the program calls in other libraries.
std::vector<std::string> redirectLibc(llvm::Module &module, const Settings &settings);

// files.cpp
void exposeFileNames(llvm::Module &module, llvm::StringRef existingFile);

} // namespace seltzer

// The steps for a project: units that were compiled apart, in C or C++, with no marks in their text. Its goals come
// from the IR, and it has one build for the search, which all of LLVM's optimisations follow.
#pragma once

#include "pass.h"

#include "llvm/IR/DebugInfoMetadata.h"

namespace seltzer {

// project_link.cpp
// The function's code is from a system header, or is the driver's.
constexpr llvm::StringLiteral systemAttribute = "seltzer-system";
constexpr llvm::StringLiteral driverAttribute = "seltzer-driver";
void joinUnits(llvm::Module &module, const Settings &settings, llvm::ModuleAnalysisManager &analyses);
std::string pathOf(const llvm::DIFile &file);

// project_goals.cpp
// The source has this branch, and the compiler has not made it up.
constexpr llvm::StringLiteral sourceBranchTag = "seltzer.branch";
void markSourceBranches(llvm::Function &function, goal_kind kind, Goals &goals);

// project_simplify.cpp
void simplifyProject(llvm::Module &module, llvm::ModuleAnalysisManager &analyses);
void lowerInvokes(llvm::Function &function);

} // namespace seltzer

// The steps of the pass, which plugin.cpp runs in order, and what they share.
#pragma once

#include "../common/numbers.h"

#include "llvm/ADT/StringSet.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/PassManager.h"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace seltzer {

enum class Mode : std::uint8_t {
    Quick,     // compiles fast: every hook is a call
    Optimized, // runs fast: hooks are inline, and locals live in registers
    Tracing,   // records expressions for the solver
};

struct Settings {
    Mode mode = Mode::Quick;
    std::string descriptionPath;
    std::string plainLibcPath;
    std::string errorFunction;
    std::string existingFile; // that the names of opened files are steered to; empty for none
    unsigned goalCount = 0;   // zero if the source has no goal marks
    unsigned wanted = 0;      // a bit for each goal_kind
    bool hasOddAbort = false; // one that TestCov does not recognise
    llvm::StringSet<> undefined;
    std::vector<unsigned> hotSites;   // the optimized build has only their functions; with none it has all
    std::string unitsPath;            // of the list of a project's units, which project.h explains
    std::uint64_t largestRequest = 0; // that is no fault

    [[nodiscard]] bool isProject() const { return !unitsPath.empty(); }
    [[nodiscard]] bool wants(goal_kind kind) const { return (wanted >> kind & 1) != 0; }
};

// A Boolean instruction, or a call of strcmp or its kin. Its number is its index in Sites.
struct Site {
    llvm::Instruction *instruction;
    bool followsXor;
};
using Sites = std::vector<Site>;

using Functions = llvm::SmallPtrSet<const llvm::Function *, 32>;

// goals.cpp
// On a call of the runtime, this tag holds the goal that the call may give a run.
constexpr llvm::StringLiteral checkTag = "seltzer.check";
struct Place {
    unsigned goal;
    std::string file, function;
    unsigned line, column;
    llvm::StringRef kind;
};
struct Goals {
    std::vector<bool> compiled; // by goal: whether a plain build would keep it
    std::vector<goal_kind> kinds;
    std::vector<Place> places; // of a project's goals of coverage

    // Makes a new goal, which a run has once it gets to the instruction.
    void add(llvm::Instruction &before, goal_kind kind);
    // Makes a new goal for a call with checkTag.
    unsigned reserve(goal_kind kind);
};
goal_kind markedKind(const Settings &settings);
Goals lowerGoals(llvm::Module &module, const Settings &settings);
void markInlinedCopies(llvm::Module &module, Goals &goals);

// inputs.cpp
void lowerInputs(llvm::Module &module);
void specializeReads(llvm::Module &module);
void defineInputBlocks(llvm::Module &module);

// isolation.cpp
// Returns the names that the program does define, for other objects to use.
std::vector<std::string> defineUndefined(llvm::Module &module, const Settings &settings);
// The section at whose start or end the linker defines a name, or nothing.
llvm::StringRef boundedSection(const llvm::GlobalValue &value);
void isolate(llvm::Module &module);

// entry.cpp
void replaceInputFiles(llvm::Module &module);
void defineEntry(llvm::Module &module);

// behaviour.cpp
void clearLocals(llvm::Function &function);
void pinUndefinedBehaviour(llvm::Function &function);

// sites.cpp
// On the first comparison of a lowered switch, this tag holds the number of cases.
constexpr llvm::StringLiteral casesTag = "seltzer.cases";
// With this tag, an instruction is no site, and a switch stays one.
constexpr llvm::StringLiteral quietTag = "seltzer.quiet";
void lowerSwitches(llvm::Function &function);
bool isByteComparison(const llvm::Instruction &instruction);
void exposeCallees(llvm::Module &module);
Sites numberSites(llvm::Module &module);
bool decidesBranch(const llvm::Instruction &site, const llvm::BranchInst *branch);
std::optional<unsigned> siteOf(const llvm::Instruction &instruction);

// recording.cpp
std::uint8_t siteFlags(const Site &site);
void recordSites(const Sites &sites, Mode mode, const Functions &hot);

// overlay.cpp
void exportSymbols(llvm::Module &module, Mode mode);
Functions findHot(llvm::Module &module, const Sites &sites, const Settings &settings);
void keepOnly(llvm::Module &module, const Functions &hot);
void inlineSmallCallees(llvm::Function &function);

// calls.cpp
void trackContext(llvm::Module &module);
void countSteps(llvm::Module &module);
void inlineSteps(llvm::Module &module);

// harness.cpp
void listCustomMutators(llvm::Module &module);
void watchHarness(llvm::Module &module, const Settings &settings, Goals &goals);

// setup.cpp
void markSetUp(llvm::Module &module);

// tables.cpp
void emitTable(llvm::Module &module, const llvm::Twine &name, llvm::Constant *content, size_t length);
void emitFlag(llvm::Module &module, const llvm::Twine &name, bool value);
void emitSiteTables(llvm::Module &module, const Sites &sites, const Goals &goals);
void emitArrayTable(llvm::Module &module, Mode mode);
void emitGlobalTables(llvm::Module &module);

// description.cpp
struct Facts {
    bool jumps;
    size_t loops;
    std::vector<std::string> exported; // for objects that are only linked
    std::vector<std::string> linked;   // the functions that the program calls in such objects and in libraries
};
void writeDescription(llvm::Module &module, const Sites &sites, const Goals &goals, const Facts &facts,
                      const std::string &path);

// helpers.cpp
constexpr const char *entryName = "__seltzer_entry";
bool hasPrefix(llvm::StringRef text, llvm::StringRef prefix);
// The list has a space before and after each name.
bool isAmong(llvm::StringRef name, llvm::StringRef list);
// The function that a call names, also where C89 lets the call's type differ from the function's.
llvm::Function *calleeOf(const llvm::CallBase &call);
std::vector<llvm::CallInst *> callsOf(llvm::Function &function);
llvm::CallInst *callRuntime(llvm::IRBuilder<> &builder, llvm::StringRef name, llvm::Type *result,
                            llvm::ArrayRef<llvm::Value *> arguments = {});
// The address of one of the runtime's variables, or of a byte in one of its arrays.
llvm::Constant *runtimeVariable(llvm::Module &module, llvm::StringRef name, llvm::Type *type);
llvm::Value *runtimeByte(llvm::IRBuilder<> &builder, llvm::StringRef array, llvm::Value *index);
// Makes the instructions that the builder inserts next run only if the rare condition holds.
void branchRarely(llvm::IRBuilder<> &builder, llvm::Value *condition);
llvm::Instruction *afterAllocas(llvm::Function &function);
// Visits the integers that may be a part of a state, with their offsets: scalars, and members of small aggregates.
void forEachInteger(const llvm::DataLayout &layout, llvm::Type *type, uint64_t offset,
                    llvm::function_ref<void(llvm::Type *, uint64_t)> visit);
void tag(llvm::Instruction &instruction, llvm::StringRef name, unsigned number);
std::optional<unsigned> tagOf(const llvm::Instruction &instruction, llvm::StringRef name);

} // namespace seltzer

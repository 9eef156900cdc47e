// Seltzer's pass: runs on clang's unoptimized IR, which for a task is the program as the validators run it.
#include "checks.h"
#include "libc.h"
#include "locals.h"
#include "project.h"
#include "rounds.h"
#include "symbolic.h"

#include "llvm/Passes/PassBuilder.h"
#include "llvm/Passes/PassPlugin.h"
#include "llvm/Transforms/IPO/AlwaysInliner.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"
#include "llvm/Transforms/Scalar/EarlyCSE.h"

#if __has_include("llvm/Transforms/Scalar/LowerAtomicPass.h")
#include "llvm/Transforms/Scalar/LowerAtomicPass.h"
#else
#include "llvm/Transforms/Scalar/LowerAtomic.h"
#endif

#include <cstdlib>

namespace seltzer {
using namespace llvm;
namespace {

// Clang parses -mllvm options before it loads a pass plugin, so the settings come by environment.
Settings readSettings() {
    auto read = [](const char *name) { return StringRef(std::getenv(name)); };
    Settings settings;
    if (read("SELTZER_MODE") == "optimized") settings.mode = Mode::Optimized;
    if (read("SELTZER_MODE") == "tracing") settings.mode = Mode::Tracing;
    settings.descriptionPath = read("SELTZER_DESCRIPTION").str();
    settings.plainLibcPath = read("SELTZER_PLAIN_LIBC").str();
    settings.errorFunction = read("SELTZER_ERROR_FUNCTION").str();
    if (settings.errorFunction.empty()) settings.errorFunction = "reach_error";
    settings.existingFile = read("SELTZER_EXISTING_FILE").str();
    read("SELTZER_GOALS").getAsInteger(10, settings.goalCount);
    read("SELTZER_WANTED").getAsInteger(10, settings.wanted);
    read("SELTZER_LARGEST_REQUEST").getAsInteger(10, settings.largestRequest);
    settings.unitsPath = read("SELTZER_UNITS").str();
    settings.hasOddAbort = read("SELTZER_ODD_ABORT") == "true";
    SmallVector<StringRef, 8> undefined;
    read("SELTZER_UNDEFINED").split(undefined, ',', -1, false);
    for (const StringRef name : undefined) settings.undefined.insert(name);
    for (StringRef rest = read("SELTZER_HOT"); !rest.empty(); rest = rest.split(',').second)
        rest.split(',').first.getAsInteger(10, settings.hotSites.emplace_back());
    return settings;
}

template <typename Step> void forEachBody(Module &module, Step step) {
    for (Function &function : module)
        if (!function.isDeclaration()) step(function);
}

// Without threads, an atomic operation is a load, a computation and a store, all of which the searches can see.
void lowerAtomics(Module &module, ModuleAnalysisManager &analyses) {
    if (!startsThreads(module)) createModuleToFunctionPassAdaptor(LowerAtomicPass()).run(module, analyses);
}

// Fast instruction selection gives up on 64-bit values on i386, and the time that the slow one takes
// is cubic in the calls of a block.
void splitLongBlocks(Function &function) {
    constexpr unsigned longestBlock = 48;
    std::vector<Instruction *> starts;
    for (BasicBlock &block : function) {
        if (block.getTerminatingMustTailCall()) continue;
        const size_t earlier = starts.size();
        unsigned length = 0;
        for (Instruction &instruction : block) {
            // Fixed locals must stay in the entry block, and phis at the start of theirs.
            if (isa<AllocaInst, PHINode>(instruction)) {
                starts.resize(earlier);
                length = 0;
            } else if (++length % longestBlock == 0) {
                starts.push_back(&instruction);
            }
        }
    }
    for (Instruction *start : reverse(starts)) start->getParent()->splitBasicBlock(start);
}

// Only these transformations run: the rest of LLVM's would exploit undefined behaviour, or
// cost more time than they win.
void optimize(Module &module, ModuleAnalysisManager &analyses) {
    forEachBody(module, pinUndefinedBehaviour);
    forEachBody(module, promoteLocals);
    inlineSteps(module);
    forEachBody(module, inlineSmallCallees);
    forEachBody(module, [](Function &function) {
        function.removeFnAttr("frame-pointer");
        function.addFnAttr(Attribute::NoUnwind);
    });
    analyses.invalidate(module, PreservedAnalyses::none());
    createModuleToFunctionPassAdaptor(EarlyCSEPass()).run(module, analyses);
}

void addTracing(Module &module, const Sites &sites, const std::vector<ReadingLoop> &loops, const Settings &settings) {
    recordSites(sites, Mode::Tracing, {});
    markRounds(loops, Mode::Tracing);
    if (settings.isProject()) forEachBody(module, lowerInvokes);
    lowerForTracing(module, settings);
    forEachBody(module, promoteLocals);
    inlinePredicates(module);
    instrumentSymbolic(module);
    countSteps(module);
}

void addRecording(Module &module, const Sites &sites, const std::vector<ReadingLoop> &loops, const Settings &settings) {
    const bool overlays = settings.mode == Mode::Optimized;
    const Functions hot = overlays ? findHot(module, sites, settings) : Functions();
    countSteps(module);
    markRounds(loops, settings.mode);
    trackContext(module);
    markSetUp(module);
    exportSymbols(module, settings.mode);
    recordSites(sites, settings.mode, hot);
    if (overlays) keepOnly(module, hot);
}

// Contexts would cost each call, and tell only the paper's search something.
void addProjectRecording(Module &module, const Sites &sites, const Settings &settings) {
    const Functions all = findHot(module, sites, settings);
    countSteps(module);
    markSetUp(module);
    recordSites(sites, Mode::Optimized, all);
    inlineSteps(module);
    forEachBody(module, [](Function &function) {
        function.addFnAttr(Attribute::NullPointerIsValid);
        function.addFnAttr("disable-tail-calls", "true"); // or a recursion could not exhaust the stack
    });
}

void addChecks(Module &module, const Settings &settings, Goals &goals) {
    const bool checksMemory = settings.wants(GOAL_INVALID_ACCESS) || seeksLeaks(settings);
    watchHarness(module, settings, goals);
    if (checksMemory) {
        checkAllocations(module, settings, goals);
        forEachBody(module, [&](Function &function) { checkAccesses(function, settings, goals); });
    }
    guardGlobals(module, checksMemory);
    emitFlag(module, "seeks_leaks", seeksLeaks(settings));
    // SV-COMP's rules say that it never fails.
    emitFlag(module, "trusts_malloc", checksMemory && !settings.wants(GOAL_BRANCH));
}

struct Instrument : PassInfoMixin<Instrument> {
    static bool isRequired() { return true; }

    static PreservedAnalyses run(Module &module, ModuleAnalysisManager &analyses) {
        const Settings settings = readSettings();

        // Up to the numbering of the sites, every build of a program is the same.
        if (settings.isProject()) joinUnits(module, settings, analyses);
        Goals goals = lowerGoals(module, settings);
        if (settings.isProject()) simplifyProject(module, analyses);
        lowerInputs(module);
        Facts facts{};
        facts.exported = defineUndefined(module, settings);
        replaceInputFiles(module);
        isolate(module);
        defineEntry(module);
        listCustomMutators(module);
        GlobalDCEPass().run(module, analyses);
        if (settings.wants(GOAL_CONDITION)) {
            analyses.invalidate(module, PreservedAnalyses::none());
            AlwaysInlinerPass(/*InsertLifetimeIntrinsics=*/false).run(module, analyses);
            markInlinedCopies(module, goals);
        }
        facts.jumps = usesJumps(module);
        lowerAtomics(module, analyses);
        forEachBody(module, lowerSwitches);
        if (!settings.isProject()) forEachBody(module, clearLocals);
        addChecks(module, settings, goals);
        exposeFileNames(module, settings.existingFile);
        facts.linked = redirectLibc(module, settings);
        if (!settings.isProject()) exposeCallees(module);
        const Sites sites = numberSites(module);
        const std::vector<ReadingLoop> loops = findReadingLoops(module);
        facts.loops = loops.size();
        if (!settings.descriptionPath.empty()) writeDescription(module, sites, goals, facts, settings.descriptionPath);

        defineInputBlocks(module);
        emitSiteTables(module, sites, goals);
        emitGlobalTables(module);
        emitArrayTable(module, settings.mode);
        emitFlag(module, "traces", settings.mode == Mode::Tracing);
        if (settings.mode == Mode::Tracing)
            addTracing(module, sites, loops, settings);
        else if (settings.isProject())
            addProjectRecording(module, sites, settings);
        else
            addRecording(module, sites, loops, settings);
        specializeReads(module);
        if (settings.mode == Mode::Optimized && settings.isProject()) return PreservedAnalyses::none();
        if (settings.mode == Mode::Optimized) optimize(module, analyses);
        forEachBody(module, splitLongBlocks);
        return PreservedAnalyses::none();
    }
};

} // namespace
} // namespace seltzer

extern "C" LLVM_ATTRIBUTE_WEAK llvm::PassPluginLibraryInfo llvmGetPassPluginInfo() {
    return {LLVM_PLUGIN_API_VERSION, "seltzer", "1", [](llvm::PassBuilder &builder) {
                builder.registerPipelineStartEPCallback(
                    [](llvm::ModulePassManager &passes, auto /*level*/) { passes.addPass(seltzer::Instrument()); });
            }};
}

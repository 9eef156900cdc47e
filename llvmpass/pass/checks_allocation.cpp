// Makes goals of requests for too much memory, and has the runtime look for leaks where the program ends.
#include "checks.h"
#include "libc.h"

#include "llvm/ADT/StringSwitch.h"

namespace seltzer {

using namespace llvm;

namespace {

// The arguments whose product a function allocates are marked with n.
std::optional<StringRef> sizesOf(StringRef name) {
    return StringSwitch<std::optional<StringRef>>(name)
        .Cases("malloc", "valloc", "_Znwm", "_Znam", "_Znwj", "_Znaj", StringRef("n"))
        .Case("calloc", StringRef("nn"))
        .Cases("realloc", "aligned_alloc", "memalign", StringRef("-n"))
        .Case("reallocarray", StringRef("-nn"))
        .Case("posix_memalign", StringRef("--n"))
        .Cases("strdup", "strndup", "wcsdup", "asprintf", "vasprintf", "getline", "getdelim", StringRef())
        .Default(std::nullopt);
}

void checkRequest(CallBase &call, StringRef sizes, uint64_t largest, Goals &goals) {
    IRBuilder<> builder(&call);
    Value *size = nullptr;
    for (unsigned i = 0; i < sizes.size(); i++) {
        if (i >= call.arg_size() || (sizes[i] == 'n' && !call.getArgOperand(i)->getType()->isIntegerTy())) return;
        if (sizes[i] != 'n') continue;
        Value *factor = builder.CreateZExtOrTrunc(call.getArgOperand(i), builder.getInt64Ty());
        size = size ? builder.CreateMul(size, factor) : factor;
    }
    if (size) addGoalIf(*builder.CreateICmpUGT(size, builder.getInt64(largest)), call, GOAL_HUGE_REQUEST, goals);
}

void noteCaller(CallBase &call, unsigned number) {
    IRBuilder<> builder(&call);
    IntegerType *word = wordType(builder);
    builder.CreateStore(builder.CreateAdd(returnAddress(builder), ConstantInt::get(word, number)),
                        runtimeVariable(*call.getModule(), "__seltzer_caller", word));
}

// A search for a fault alone would end at once if it had no goal left.
void checkLeaks(Instruction &end, const Settings &settings, bool needsGoal, Goals &goals) {
    IRBuilder<> builder(&end);
    const bool countsReachable = settings.wants(GOAL_UNFREED);
    const unsigned goal = needsGoal ? goals.reserve(countsReachable ? GOAL_UNFREED : GOAL_LEAK) : ERROR_GOAL;
    CallInst *check = callRuntime(builder, "__seltzer_check_leaks", builder.getVoidTy(),
                                  {builder.getInt32(goal), builder.getInt32(countsReachable ? 1 : 0)});
    if (needsGoal) tag(*check, checkTag, goal);
}

} // namespace

void checkAllocations(Module &module, const Settings &settings, Goals &goals) {
    std::vector<CallBase *> calls;
    std::vector<Instruction *> ends;
    for (Function &function : module) {
        for (Instruction &instruction : instructions(function)) {
            auto *call = dyn_cast<CallBase>(&instruction);
            if (call && calleeOf(*call) && calleeOf(*call)->isDeclaration()) calls.push_back(call);
            if (isa<ReturnInst>(instruction) && function.getName() == "program.main") ends.push_back(&instruction);
        }
    }
    unsigned allocations = 0;
    for (CallBase *call : calls) {
        const StringRef name = plainName(*calleeOf(*call));
        if (name == "abort" || hasPrefix(name, "__assert")) noteCaller(*call, 0);
        if (name == "exit" && !settings.wants(GOAL_BRANCH)) ends.push_back(call);
        const std::optional<StringRef> sizes = sizesOf(name);
        if (!sizes) continue;
        if (settings.wants(GOAL_HUGE_REQUEST)) checkRequest(*call, *sizes, settings.largestRequest, goals);
        noteCaller(*call, ++allocations);
    }
    if (allocations == 0 || !seeksLeaks(settings)) return;
    for (Instruction *end : ends) checkLeaks(*end, settings, !settings.wants(GOAL_BRANCH), goals);
}

} // namespace seltzer

// Makes the optimized object an overlay on the quick one. It holds only the hot functions, which the
// linker prefers to their quick versions, so its cost follows the code that runs and not the program's size.
#include "pass.h"

#include "llvm/Transforms/Utils/Cloning.h"

namespace seltzer {
using namespace llvm;
namespace {

// A call costs about as much as this many instructions take, with the context that it saves.
constexpr unsigned largestInlined = 60;

bool holdsLabel(const Constant &content) {
    if (isa<BlockAddress>(content)) return true;
    if (isa<GlobalValue, ConstantData>(content)) return false;
    return any_of(content.operands(), [](const Value *part) { return holdsLabel(*cast<Constant>(part)); });
}

// Each version of a function needs a table of its own labels.
bool staysPrivate(const GlobalValue &value) {
    const auto *variable = dyn_cast<GlobalVariable>(&value);
    return variable && holdsLabel(*variable->getInitializer());
}

bool canInline(const Function &callee) {
    if (callee.isDeclaration() || callee.isVarArg() || callee.getInstructionCount() > largestInlined) return false;
    // A local would change the caller's frame, and the depth at which recursion overflows the stack.
    return !callee.callsFunctionThatReturnsTwice() &&
           none_of(callee, [](const BasicBlock &block) { return block.hasAddressTaken(); }) &&
           none_of(instructions(callee), [](const Instruction &each) { return isa<AllocaInst>(each); });
}

} // namespace

void exportSymbols(Module &module, Mode mode) {
    for (GlobalAlias &alias : make_early_inc_range(module.aliases())) {
        alias.replaceAllUsesWith(alias.getAliasee());
        alias.eraseFromParent();
    }
    unsigned number = 0;
    for (GlobalObject &object : module.global_objects()) {
        if (!object.hasLocalLinkage() || staysPrivate(object)) continue;
        if (!hasPrefix(object.getName(), "program.")) object.setName("program." + Twine(number++));
        const bool replaceable = mode == Mode::Quick && isa<Function>(object);
        object.setLinkage(replaceable ? GlobalValue::WeakAnyLinkage : GlobalValue::ExternalLinkage);
        object.setVisibility(GlobalValue::HiddenVisibility);
    }
}

// A function without sites has no heat of its own, and is as hot as its callers.
Functions findHot(Module &module, const Sites &sites, const Settings &settings) {
    Functions decides;
    for (const Site &site : sites) decides.insert(site.instruction->getFunction());
    SmallVector<const Function *, 32> pending;
    for (const unsigned site : settings.hotSites)
        if (site < sites.size()) pending.push_back(sites[site].instruction->getFunction());
    if (settings.hotSites.empty()) append_range(pending, make_pointer_range(module));
    Functions hot;
    while (!pending.empty()) {
        const Function *function = pending.pop_back_val();
        if (function->isDeclaration() || function->getName() == entryName || !hot.insert(function).second) continue;
        for (const Instruction &instruction : instructions(*function))
            if (const auto *call = dyn_cast<CallInst>(&instruction))
                if (const Function *callee = calleeOf(*call); callee && !decides.contains(callee))
                    pending.push_back(callee);
    }
    return hot;
}

void keepOnly(Module &module, const Functions &hot) {
    module.setModuleInlineAsm("");
    for (GlobalVariable &global : make_early_inc_range(module.globals())) {
        if (global.hasAppendingLinkage())
            global.eraseFromParent();
        else if (!global.isDeclaration() && !global.hasLocalLinkage())
            global.setInitializer(nullptr);
    }
    for (Function &function : module)
        if (!function.isDeclaration() && !hot.contains(&function)) function.deleteBody();
}

void inlineSmallCallees(Function &function) {
    std::vector<CallInst *> calls;
    for (Instruction &instruction : instructions(function)) {
        auto *call = dyn_cast<CallInst>(&instruction);
        const Function *callee = call ? call->getCalledFunction() : nullptr;
        if (callee && callee != &function && canInline(*callee)) calls.push_back(call);
    }
    // Backwards, so that splitting a block moves few instructions.
    for (CallInst *call : reverse(calls)) {
        InlineFunctionInfo unused;
        InlineFunction(*call, unused);
    }
}

} // namespace seltzer

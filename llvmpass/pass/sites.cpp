// Makes every decision of the program a Boolean instruction, and numbers those.
#include "pass.h"

#include "llvm/ADT/MapVector.h"

#include <array>
#include <cstring>

namespace seltzer {
using namespace llvm;
namespace {

// A call through a pointer is compared with at most this many of the functions that it may call.
// Drivers have hundreds with one type, and each comparison costs every such call.
constexpr size_t mostCallees = 16;

// Its name is short, it holds lines of text wherever a suite is replayed, and no test can change or delete it.
constexpr std::array<char, 11> existingFile{"/proc/stat"};

void moveEdge(BasicBlock &to, const BasicBlock &oldSource, BasicBlock &newSource) {
    for (PHINode &phi : to.phis()) phi.setIncomingBlock(phi.getBasicBlockIndex(&oldSource), &newSource);
}

// A chain of equalities shows each case's value to the search; LLVM's binary search would not.
void lowerSwitch(SwitchInst &choice) {
    BasicBlock *origin = choice.getParent();
    BasicBlock *following = origin->getNextNode();
    auto newBlock = [&] { return BasicBlock::Create(choice.getContext(), "", origin->getParent(), following); };
    IRBuilder<> builder(&choice);
    unsigned left = choice.getNumCases();
    if (left == 0) builder.CreateBr(choice.getDefaultDest());
    for (const auto &arm : choice.cases()) {
        BasicBlock *test = builder.GetInsertBlock();
        BasicBlock *next = --left > 0 ? newBlock() : choice.getDefaultDest();
        builder.CreateCondBr(builder.CreateICmpEQ(choice.getCondition(), arm.getCaseValue()), arm.getCaseSuccessor(),
                             next);
        moveEdge(*arm.getCaseSuccessor(), *origin, *test);
        if (left > 0) builder.SetInsertPoint(next);
    }
    moveEdge(*choice.getDefaultDest(), *origin, *builder.GetInsertBlock());
    choice.eraseFromParent();
}

bool isBoolean(const Instruction &instruction) {
    if (!instruction.getType()->isIntegerTy(1)) return false;
    if (const auto *call = dyn_cast<CallInst>(&instruction)) return !call->isMustTailCall();
    return isa<CmpInst, TruncInst>(instruction);
}

bool isByteComparison(const Instruction &instruction) {
    const auto *call = dyn_cast<CallInst>(&instruction);
    const Function *callee = call ? calleeOf(*call) : nullptr;
    return callee && comparesBytes(*callee);
}

// Clang spells the operator ! as a xor on i1, which is not the arithmetic that the paper means.
bool isXor(const Instruction &instruction) {
    return instruction.getOpcode() == Instruction::Xor && !instruction.getType()->isIntegerTy(1);
}

// Compares in a few wide parts, each of which the search can put into the input at once.
void compareWithExistingFile(Value &name, Instruction &before) {
    IRBuilder<> builder(&before);
    // These bytes are so far from any letter that a name whose earlier parts match is always nearer.
    Value *mismatch = builder.CreateGlobalStringPtr(std::string(existingFile.size(), '\x80'));
    Value *text = builder.CreatePointerCast(&name, mismatch->getType());
    // Opening a null pointer fails, but does not fault.
    Value *matches = builder.CreateIsNotNull(text);
    for (size_t start = 0, size = sizeof(uint64_t); start < existingFile.size(); start += size) {
        while (start + size > existingFile.size()) size /= 2;
        uint64_t wanted = 0;
        std::memcpy(&wanted, &existingFile.at(start), size);
        Type *part = builder.getIntNTy(8 * size);
        Value *place = builder.CreateSelect(matches, text, mismatch);
        place = builder.CreateConstGEP1_64(builder.getInt8Ty(), place, start);
        place = builder.CreatePointerCast(place, PointerType::getUnqual(part));
        matches =
            builder.CreateICmpEQ(builder.CreateAlignedLoad(part, place, Align(1)), ConstantInt::get(part, wanted));
    }
}

} // namespace

void lowerSwitches(Function &function) {
    for (BasicBlock &block : function)
        if (auto *choice = dyn_cast<SwitchInst>(block.getTerminator())) lowerSwitch(*choice);
}

//   call void %f()   becomes   icmp eq ptr %f, @first; icmp eq ptr %f, @second; ...; call void %f()
void exposeCallees(Module &module) {
    MapVector<FunctionType *, SmallVector<Function *, 4>> candidates;
    for (Function &function : module)
        if (!function.isDeclaration() && function.hasAddressTaken())
            candidates[function.getFunctionType()].push_back(&function);
    for (Function &function : module) {
        for (Instruction &instruction : instructions(function)) {
            auto *call = dyn_cast<CallInst>(&instruction);
            if (!call || !call->isIndirectCall()) continue;
            IRBuilder<> builder(call);
            Value *callee = call->getCalledOperand();
            for (Function *candidate :
                 ArrayRef<Function *>(candidates[call->getFunctionType()]).take_front(mostCallees))
                builder.CreateICmpEQ(callee, candidate);
        }
    }
}

//   fopen(name, mode)   becomes   a comparison of name with existingFile; fopen(name, mode)
// A made-up name is never that of a file, so the code that reads one would otherwise go untested.
void exposeFileNames(Module &module) {
    for (const StringRef opener : {"fopen", "fopen64", "open", "open64"}) {
        Function *function = module.getFunction(opener);
        if (!function) continue;
        for (CallInst *call : callsOf(*function)) {
            Value *name = call->arg_empty() ? nullptr : call->getArgOperand(0);
            if (name && !isa<Constant>(name) && name->getType()->isPointerTy()) compareWithExistingFile(*name, *call);
        }
    }
}

Sites numberSites(Module &module) {
    Sites sites;
    for (Function &function : module) {
        for (BasicBlock &block : function) {
            bool followsXor = false;
            for (Instruction &instruction : block) {
                followsXor = followsXor || isXor(instruction);
                if (isBoolean(instruction) || isByteComparison(instruction))
                    sites.push_back({&instruction, followsXor});
            }
        }
    }
    return sites;
}

// Whether the branch follows the site at once, so that no goal can be covered between them.
bool decidesBranch(const Instruction &site, const BranchInst *branch) {
    return branch && branch->isConditional() && branch->getCondition() == &site && site.getNextNode() == branch;
}

// Only the tracing build tags its sites, since metadata on each of them slows compiling.
std::optional<unsigned> siteOf(const Instruction &instruction) { return tagOf(instruction, "seltzer.site"); }

} // namespace seltzer

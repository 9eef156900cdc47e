// Steers the names of the files that the program opens.
#include "libc.h"

#include <cstring>

namespace seltzer {
using namespace llvm;
namespace {

// Compares in a few wide parts, each of which the search can put into the input at once.
void compareWithExistingFile(Value &name, Instruction &before, StringRef existingFile) {
    IRBuilder<> builder(&before);
    // These bytes are so far from any letter that a name whose earlier parts match is always nearer.
    Value *mismatch = builder.CreateGlobalStringPtr(std::string(existingFile.size(), '\x80'));
    Value *text = builder.CreatePointerCast(&name, mismatch->getType());
    // Opening a null pointer fails, but does not fault.
    Value *matches = builder.CreateIsNotNull(text);
    for (size_t start = 0, size = sizeof(uint64_t); start < existingFile.size(); start += size) {
        while (start + size > existingFile.size()) size /= 2;
        uint64_t wanted = 0;
        std::memcpy(&wanted, existingFile.data() + start, size);
        Type *part = builder.getIntNTy(8 * size);
        Value *place = builder.CreateSelect(matches, text, mismatch);
        place = builder.CreateConstGEP1_64(builder.getInt8Ty(), place, start);
        place = builder.CreatePointerCast(place, PointerType::getUnqual(part));
        matches =
            builder.CreateICmpEQ(builder.CreateAlignedLoad(part, place, Align(1)), ConstantInt::get(part, wanted));
    }
}

} // namespace

//   fopen(name, mode)   becomes   a comparison of name with existingFile; fopen(name, mode)
// A made-up name is never that of a file, so the code that reads one would otherwise go untested.
void exposeFileNames(Module &module, StringRef existingFile) {
    if (existingFile.empty()) return;
    const std::string terminated = existingFile.str() + '\0';
    for (const StringRef opener : {"fopen", "fopen64", "open", "open64"}) {
        Function *function = module.getFunction(opener);
        if (!function) continue;
        for (CallInst *call : callsOf(*function)) {
            Value *name = call->arg_empty() ? nullptr : call->getArgOperand(0);
            if (name && !isa<Constant>(name) && name->getType()->isPointerTy())
                compareWithExistingFile(*name, *call, terminated);
        }
    }
}

} // namespace seltzer

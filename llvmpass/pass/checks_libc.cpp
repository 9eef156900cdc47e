// Makes goals of the faults that a call of libc may have through its arguments.
#include "checks.h"
#include "libc.h"

#include "llvm/ADT/StringSwitch.h"
#include "llvm/IR/IntrinsicInst.h"

namespace seltzer {

using namespace llvm;

namespace {

// What a function does with each argument, as a letter:
//   b  reads or writes as many bytes there as the arguments n say, multiplied
//   s  reads a whole string          t  reads at least the first byte          f  frees it
//   c  copies the string that follows there          a  appends that to the string there
//   p  prints as many bytes there as it returns, and a terminator
StringRef rolesOf(StringRef name) {
    return StringSwitch<StringRef>(name)
        .Cases("memcpy", "memmove", "mempcpy", "memcmp", "bcmp", "bcopy", "bbn")
        .Cases("memset", "strncpy", "stpncpy", "b-n")
        .Cases("bzero", "explicit_bzero", "__VERIFIER_nondet_memory", "bn")
        .Case("fwrite", "bnn")
        .Cases("strlen", "strdup", "__strdup", "strrchr", "puts", "fputs", "s")
        .Cases("strchr", "strchrnul", "strspn", "strcspn", "strpbrk", "t")
        .Cases("strtol", "strtoul", "strtoll", "strtoull", "strtod", "atoi", "atol", "atoll", "t")
        .Cases("strcmp", "strcasecmp", "strstr", "strcasestr", "tt")
        .Cases("strcpy", "stpcpy", "cs")
        .Case("strcat", "as")
        .Cases("sprintf", "vsprintf", "p")
        .Cases("free", "realloc", "reallocarray", "f")
        .Default("");
}

StringRef nameOf(const CallInst &call) {
    if (isa<MemIntrinsic>(call)) return isa<MemSetInst>(call) ? "memset" : "memcpy";
    const Function *callee = calleeOf(call);
    return callee && callee->isDeclaration() ? plainName(*callee) : "";
}

// An old program may declare a function with other arguments than it has.
bool hasArgumentsFor(const CallInst &call, StringRef roles) {
    for (unsigned i = 0; i < roles.size(); i++) {
        if (i >= call.arg_size()) return false;
        const Type *type = call.getArgOperand(i)->getType();
        if (roles[i] == 'n' ? !type->isIntegerTy() : roles[i] != '-' && !type->isPointerTy()) return false;
    }
    return roles != "p" || call.getType()->isIntegerTy();
}

//   if (size > __seltzer_room(pointer)) __seltzer_fault(goal);
void checkRoom(IRBuilder<> &builder, Value *pointer, Value *size, Goals &goals) {
    if (const auto *known = dyn_cast<ConstantInt>(size)) {
        if (!known->isZero()) callCheck(builder, "__seltzer_touch", GOAL_INVALID_ACCESS, goals, {pointer, size});
        return;
    }
    branchRarely(builder,
                 builder.CreateICmpUGT(size, callRuntime(builder, "__seltzer_room", size->getType(), {pointer})));
    callCheck(builder, "__seltzer_fault", GOAL_INVALID_ACCESS, goals, {});
}

Value *countedBytes(IRBuilder<> &builder, const CallInst &call, StringRef roles) {
    Value *size = nullptr;
    for (unsigned i = 0; i < roles.size(); i++) {
        if (roles[i] != 'n') continue;
        Value *factor = builder.CreateZExtOrTrunc(call.getArgOperand(i), wordType(builder));
        size = size ? builder.CreateMul(size, factor) : factor;
    }
    return size;
}

void checkArgument(CallInst &call, StringRef roles, unsigned position, Goals &goals) {
    const char role = roles[position];
    if (role == '-' || role == 'n') return;
    IRBuilder<> builder(role == 'p' ? call.getNextNode() : &call);
    Value *pointer = asBytes(builder, call.getArgOperand(position));
    IntegerType *word = wordType(builder);
    Value *one = ConstantInt::get(word, 1);
    auto lengthOf = [&](Value *text) {
        return callRuntime(builder, "__seltzer_length", word, {asBytes(builder, text)});
    };
    switch (role) {
    case 'b':
        return checkRoom(builder, pointer, countedBytes(builder, call, roles), goals);
    case 'p':
        return checkRoom(builder, pointer, builder.CreateAdd(builder.CreateSExtOrTrunc(&call, word), one), goals);
    case 'f':
        callCheck(builder, "__seltzer_may_free", GOAL_INVALID_FREE, goals, {pointer});
        return;
    case 's':
    case 't':
        if (isa<GlobalVariable>(pointer->stripPointerCasts()) && role == 't') return;
        callCheck(builder, role == 's' ? "__seltzer_touch_string" : "__seltzer_touch", GOAL_INVALID_ACCESS, goals,
                  {pointer, one});
        return;
    default:
        Value *size = builder.CreateAdd(lengthOf(call.getArgOperand(position + 1)), one);
        checkRoom(builder, pointer, role == 'a' ? builder.CreateAdd(size, lengthOf(pointer)) : size, goals);
    }
}

} // namespace

void checkLibraryCall(CallInst &call, Goals &goals) {
    const StringRef roles = rolesOf(nameOf(call));
    if (!hasArgumentsFor(call, roles)) return;
    // What is read comes last among the arguments, and is checked first.
    for (unsigned position = roles.size(); position-- > 0;) checkArgument(call, roles, position, goals);
}

} // namespace seltzer

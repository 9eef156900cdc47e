// Makes goals of the faults that a call of libc may have through its arguments.
#include "checks.h"
#include "libc.h"

#include "llvm/ADT/StringSwitch.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Support/Regex.h"

namespace seltzer {

using namespace llvm;

namespace {

// What a function does with each argument, as a letter. N is the product of the arguments n.
//   b  reads or writes N bytes there          s  reads a whole string          l  reads a string, or N bytes of it
//   e  reads this string and the next until they differ          d  reads a number          t  reads at least a byte
//   c  copies the string that follows there          a  appends that, or N bytes of it, to the string there
//   F  prints by this format what follows          V  likewise, from a va_list          S  scans by this format
//   f  frees it
// These go by the result, and so are checked after the call:
//   p  prints that many bytes there and a terminator, N at most          r  fills that many bytes, or items of N bytes
//   z  leaves a string there          u  reads up to where it points, or else all          o  reads a byte more than
//   that
StringRef rolesOf(StringRef name) {
    return StringSwitch<StringRef>(name)
        .Cases("memcpy", "memmove", "mempcpy", "memcmp", "bcmp", "bcopy", "bbn")
        .Cases("strncpy", "stpncpy", "bln")
        .Case("memset", "b-n")
        .Cases("bzero", "explicit_bzero", "__VERIFIER_nondet_memory", "memmem", "bn")
        .Case("memrchr", "b-n")
        .Cases("fwrite", "qsort", "bnn")
        .Cases("write", "pwrite", "pwrite64", "send", "-bn")
        .Cases("strlen", "strdup", "__strdup", "strrchr", "puts", "fputs", "fopen", "fopen64", "s")
        .Cases("strnlen", "strndup", "__strndup", "ln")
        .Cases("strchr", "strchrnul", "index", "u")
        .Cases("strpbrk", "strstr", "strcasestr", "us")
        .Case("memchr", "u-n")
        .Cases("strspn", "strcspn", "os")
        .Cases("strtol", "strtoll", "strtoimax", "strtoumax", "atoi", "atol", "atoll", "d")
        .Cases("strtoul", "strtoull", "strtod", "t")
        .Cases("strcmp", "strcasecmp", "e")
        .Cases("strncmp", "strncasecmp", "e-n")
        .Cases("strcpy", "stpcpy", "cs")
        .Case("strcat", "as")
        .Case("strncat", "aln")
        .Case("printf", "F")
        .Cases("fprintf", "dprintf", "asprintf", "-F")
        .Case("sprintf", "pF")
        .Case("snprintf", "pnF")
        .Case("vprintf", "V")
        .Cases("vfprintf", "vdprintf", "vasprintf", "-V")
        .Case("vsprintf", "pV")
        .Case("vsnprintf", "pnV")
        .Case("scanf", "S")
        .Cases("fscanf", "sscanf", "-S")
        .Case("fread", "rn")
        .Cases("read", "pread", "pread64", "recv", "readlink", "-r")
        .Cases("fgets", "gets", "strftime", "z")
        .Cases("realpath", "ctime_r", "asctime_r", "-z")
        .Case("inet_ntop", "--z")
        .Cases("free", "realloc", "reallocarray", "_ZdlPv", "_ZdlPvm", "_ZdaPv", "_ZdaPvm", "f")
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
    if (roles.find_first_of("eV") != StringRef::npos) {
        const size_t next = roles.find_first_of("eV") + 1;
        if (next >= call.arg_size() || !call.getArgOperand(next)->getType()->isPointerTy()) return false;
    }
    if (roles.find_first_of("proS") != StringRef::npos) return call.getType()->isIntegerTy();
    return roles.contains('u') ? call.getType()->isPointerTy() : !roles.contains('z') || call.getType()->isIntOrPtrTy();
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

Value *lengthOf(IRBuilder<> &builder, Value *text) {
    return callRuntime(builder, "__seltzer_length", wordType(builder), {asBytes(builder, text)});
}

Value *least(IRBuilder<> &builder, Value *size, Value *limit) {
    return limit ? builder.CreateBinaryIntrinsic(Intrinsic::umin, size, limit) : size;
}

void checkPrinted(IRBuilder<> &builder, CallInst &call, unsigned position, bool takesList, Goals &goals) {
    StringRef known;
    if (getConstantStringInfo(call.getArgOperand(position), known) && !known.contains('s')) return;
    SmallVector<Value *, 8> arguments{asBytes(builder, call.getArgOperand(position))};
    if (takesList) {
        arguments.push_back(asBytes(builder, call.getArgOperand(position + 1)));
        callCheck(builder, "__seltzer_touch_printed_list", GOAL_INVALID_ACCESS, goals, arguments);
        return;
    }
    const unsigned goal = goals.reserve(GOAL_INVALID_ACCESS);
    arguments.insert(arguments.begin(), {builder.getInt32(goal), returnAddress(builder)});
    auto *type = FunctionType::get(builder.getVoidTy(),
                                   {arguments[0]->getType(), arguments[1]->getType(), arguments[2]->getType()}, true);
    append_range(arguments, drop_begin(call.args(), position + 1));
    tag(*builder.CreateCall(call.getModule()->getOrInsertFunction("__seltzer_touch_printed", type), arguments),
        checkTag, goal);
}

// Each %s and %[ that has been filled must have left its terminator within the object.
void checkScanned(CallInst &call, unsigned position, Goals &goals) {
    static const Regex conversion("%(%|(\\*?)[0-9]*(m?)[hlLjztq]*(\\[\\^?.[^]]*]|[a-zA-Z]))");
    StringRef format;
    if (!getConstantStringInfo(call.getArgOperand(position), format)) return;
    Instruction *next = call.getNextNode();
    SmallVector<StringRef, 5> parts;
    for (unsigned filled = 0; conversion.match(format, &parts);
         format = format.drop_front(parts[0].end() - format.begin())) {
        if (parts[1] == "%" || !parts[2].empty()) continue;
        if (++position >= call.arg_size()) return;
        filled += parts[4] != "n" ? 1 : 0;
        if ((parts[4] != "s" && parts[4][0] != '[') || !parts[3].empty() ||
            !call.getArgOperand(position)->getType()->isPointerTy())
            continue;
        IRBuilder<> builder(next);
        branchRarely(builder, builder.CreateICmpSGE(&call, ConstantInt::get(call.getType(), filled)));
        callCheck(builder, "__seltzer_touch_string", GOAL_INVALID_ACCESS, goals,
                  {asBytes(builder, call.getArgOperand(position)), Constant::getAllOnesValue(wordType(builder))});
    }
}

void checkByResult(CallInst &call, char role, Value *given, Value *count, Goals &goals) {
    IRBuilder<> builder(call.getNextNode());
    IntegerType *word = wordType(builder);
    Value *pointer = asBytes(builder, given);
    Value *zero = ConstantInt::get(word, 0);
    Value *one = ConstantInt::get(word, 1);
    Value *result =
        call.getType()->isPointerTy() ? builder.CreatePtrToInt(&call, word) : builder.CreateSExtOrTrunc(&call, word);
    auto ifZero = [&](Value *value, Value *then, Value *otherwise) {
        Value *isZero = builder.CreateIsNull(value);
        if (auto *test = dyn_cast<Instruction>(isZero)) tag(*test, quietTag, 1);
        return builder.CreateSelect(isZero, then, otherwise);
    };
    Value *size = builder.CreateAdd(result, one);
    if (role == 'p') {
        size = least(builder, size, count);
    } else if (role == 'r') {
        size = count ? builder.CreateMul(result, count) : ifZero(size, zero, result);
    } else if (role == 'z') {
        size = ifZero(result, zero, ifZero(pointer, zero, builder.CreateAdd(lengthOf(builder, pointer), one)));
    } else if (role == 'u') {
        Value *found = builder.CreateSub(size, builder.CreatePtrToInt(pointer, word));
        if (!count) {
            callCheck(builder, "__seltzer_touch_string", GOAL_INVALID_ACCESS, goals,
                      {pointer, ifZero(result, Constant::getAllOnesValue(word), found)});
            return;
        }
        size = ifZero(result, count, found);
    }
    checkRoom(builder, pointer, size, goals);
}

void checkArgument(CallInst &call, StringRef roles, unsigned position, Goals &goals) {
    const char role = roles[position];
    if (role == '-' || role == 'n') return;
    IRBuilder<> builder(&call);
    Value *pointer = asBytes(builder, call.getArgOperand(position));
    Value *count = countedBytes(builder, call, roles);
    Value *limit = count && role != 's' ? count : Constant::getAllOnesValue(wordType(builder));
    Value *one = ConstantInt::get(wordType(builder), 1);
    auto check = [&](StringRef hook, ArrayRef<Value *> operands) {
        callCheck(builder, hook, role == 'f' ? GOAL_INVALID_FREE : GOAL_INVALID_ACCESS, goals, operands);
    };
    StringRef literal;
    if (StringRef("sltduo").contains(role) && !count && getConstantStringInfo(pointer, literal)) return;
    switch (role) {
    case 'b':
        return checkRoom(builder, pointer, count, goals);
    case 'f':
        return check("__seltzer_may_free", {pointer});
    case 's':
    case 'l':
        return check("__seltzer_touch_string", {pointer, limit});
    case 'e':
        return check("__seltzer_touch_both", {pointer, asBytes(builder, call.getArgOperand(position + 1)), limit});
    case 'd':
        return check("__seltzer_touch_number", {pointer});
    case 't':
        return check("__seltzer_touch", {pointer, one});
    case 'F':
    case 'V':
        return checkPrinted(builder, call, position, role == 'V', goals);
    case 'S':
        return checkScanned(call, position, goals);
    case 'a':
    case 'c': {
        Value *size =
            builder.CreateAdd(least(builder, lengthOf(builder, call.getArgOperand(position + 1)), count), one);
        return checkRoom(builder, pointer, role == 'a' ? builder.CreateAdd(size, lengthOf(builder, pointer)) : size,
                         goals);
    }
    default:
        checkByResult(call, role, call.getArgOperand(position), count, goals);
    }
}

// A copy onto itself is allowed, since compilers make those of assignments.
void checkOverlap(CallInst &call, StringRef name, Goals &goals) {
    const bool isCounted = (name == "memcpy" && !isa<MemMoveInst>(call)) || name == "strncpy";
    if (!isCounted && name != "strcpy") return;
    const Value *target = getUnderlyingObject(call.getArgOperand(0));
    const Value *source = getUnderlyingObject(call.getArgOperand(1));
    auto isApart = [](const Value *object) { return isa<AllocaInst, GlobalVariable>(object); };
    if ((target != source && isApart(target) && isApart(source)) || isa<Constant>(source) != isa<Constant>(target))
        return;
    constexpr uint64_t longestAssignment = 16;
    if (const auto *size = isCounted ? dyn_cast<ConstantInt>(call.getArgOperand(2)) : nullptr;
        size && size->getZExtValue() <= longestAssignment)
        return;
    IRBuilder<> builder(&call);
    IntegerType *word = wordType(builder);
    Value *one = ConstantInt::get(word, 1);
    Value *size = isCounted ? builder.CreateZExtOrTrunc(call.getArgOperand(2), word) : nullptr;
    if (name != "memcpy") size = least(builder, builder.CreateAdd(lengthOf(builder, call.getArgOperand(1)), one), size);
    Value *difference = builder.CreateSub(builder.CreatePtrToInt(call.getArgOperand(0), word),
                                          builder.CreatePtrToInt(call.getArgOperand(1), word));
    Value *distance = builder.CreateBinaryIntrinsic(Intrinsic::abs, difference, builder.getFalse());
    Value *overlaps = builder.CreateICmpULT(builder.CreateSub(distance, one),
                                            builder.CreateBinaryIntrinsic(Intrinsic::usub_sat, size, one));
    addGoalIf(*overlaps, call, GOAL_OVERLAP, goals);
}

} // namespace

void checkLibraryCall(CallInst &call, const Settings &settings, Goals &goals) {
    const StringRef name = nameOf(call);
    const StringRef roles = rolesOf(name);
    if (roles.empty() || call.isMustTailCall() || !hasArgumentsFor(call, roles)) return;
    // What is read comes last among the arguments, and is checked first.
    for (unsigned position = roles.size(); position-- > 0;) checkArgument(call, roles, position, goals);
    if (settings.wants(GOAL_OVERLAP)) checkOverlap(call, name, goals);
}

} // namespace seltzer

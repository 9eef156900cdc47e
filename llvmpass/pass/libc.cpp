// Sorts the library functions that the program calls: replaced, harmless, or in need of a fork.
#include "libc.h"

namespace seltzer {
using namespace llvm;
namespace {

bool among(StringRef name, StringRef list) {
    name.consume_front("\01"); // marks a name given by asm("...")
    return list.contains((" " + name + " ").str());
}

// The runtime has a __seltzer_ version of each, whose effects end with the run.
constexpr StringLiteral replacedFunctions =
    " malloc calloc realloc free strdup strndup exit _exit _Exit abort __assert_fail __assert_perror_fail"
    " __assert atexit fork vfork rand srand random srandom strtok fopen fopen64 fclose ";

constexpr StringLiteral byteComparisons = " strcmp strncmp strcasecmp strncasecmp memcmp bcmp ";

// These leave nothing behind in libc that a later run could see. The standard streams are /dev/null,
// and opening any other forks.
constexpr StringLiteral statelessFunctions =
    " memcpy memmove memset memchr memrchr mempcpy memmem rawmemchr bzero bcopy strlen strnlen strcpy strncpy"
    " stpcpy stpncpy strcat strncat strchr strrchr strchrnul strstr strcasestr strspn strcspn strpbrk strsep"
    " strtok_r strtol strtoul strtoll strtoull strtod strtof strtold atoi atol atoll atof abs labs llabs div ldiv"
    " bsearch qsort htons htonl ntohs ntohl ffs toupper tolower isalnum isalpha isascii isblank iscntrl isdigit"
    " isgraph islower isprint ispunct isspace isupper isxdigit __ctype_b_loc __ctype_tolower_loc"
    " __ctype_toupper_loc __errno_location printf fprintf sprintf snprintf vprintf vfprintf vsprintf vsnprintf"
    " puts fputs putchar putc fputc fwrite fflush perror strerror putchar_unlocked putc_unlocked fputs_unlocked"
    " fgetc getc getchar getc_unlocked getchar_unlocked fgets fread _IO_getc _IO_putc"
    " time difftime mktime gmtime gmtime_r localtime localtime_r ctime asctime strftime"
    " getenv ferror ferror_unlocked clearerr fileno isatty getuid geteuid getgid getegid getpagesize"
    " sscanf __isoc99_sscanf setjmp _setjmp __sigsetjmp longjmp _longjmp siglongjmp ";

// Each also has a version that ends in f and one that ends in l.
constexpr StringLiteral mathFunctions =
    " sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 log10 log1p logb"
    " ilogb pow sqrt cbrt hypot fabs floor ceil trunc round lround llround rint lrint llrint nearbyint fmod"
    " remainder remquo modf frexp ldexp scalbn copysign fmax fmin fdim fma nextafter nan erf erfc tgamma isnan"
    " isinf finite __isnan __isinf __finite __signbit __fpclassify ";

constexpr StringLiteral jumpFunctions =
    " longjmp _longjmp siglongjmp __longjmp_chk signal sigaction bsd_signal __sysv_signal pthread_create thrd_create"
    " atexit on_exit setcontext swapcontext ";

bool isStateless(const Function &function) {
    const StringRef name = function.getName();
    if (function.isIntrinsic() || hasPrefix(name, "__seltzer_") || hasPrefix(name, "__VERIFIER_nondet_")) return true;
    if (among(name, statelessFunctions) || among(name, byteComparisons) || among(name, mathFunctions)) return true;
    return !name.empty() && (name.back() == 'f' || name.back() == 'l') && among(name.drop_back(), mathFunctions);
}

void forkBefore(Instruction &instruction) {
    IRBuilder<> builder(&instruction);
    callRuntime(builder, "__seltzer_isolate", builder.getVoidTy());
}

// Gives the program's pointers to a function a stand-in that forks first. Returns false if that cannot be.
bool forkThroughPointers(Function &function, ArrayRef<CallInst *> calls) {
    size_t uses = 0;
    for (const User *user : function.users()) uses += isa<ConstantExpr>(user) ? user->getNumUses() : 1;
    // A weak function is often absent, and only tested for null.
    if (uses <= calls.size() || function.hasExternalWeakLinkage()) return true;
    if (function.isVarArg()) return false;
    Function *standIn = Function::Create(function.getFunctionType(), GlobalValue::InternalLinkage,
                                         "forking." + function.getName(), function.getParent());
    standIn->setAttributes(function.getAttributes());
    function.replaceAllUsesWith(standIn);
    IRBuilder<> builder(BasicBlock::Create(function.getContext(), "", standIn));
    CallInst *call = builder.CreateCall(&function, SmallVector<Value *, 8>(make_pointer_range(standIn->args())));
    call->setAttributes(function.getAttributes());
    builder.CreateRet(call->getType()->isVoidTy() ? nullptr : call);
    forkBefore(*call);
    return true;
}

// Without threads, a thread's own variables are ordinary globals. Returns whether any are left.
bool lowerThreadLocals(Module &module) {
    const bool startsThreads = module.getFunction("pthread_create") || module.getFunction("thrd_create");
    auto isThreadLocal = [](const GlobalVariable &global) { return global.isThreadLocal(); };
    for (GlobalVariable &global : module.globals()) {
        if (!global.isThreadLocal() || global.isDeclaration() || startsThreads) continue;
        global.setThreadLocal(false);
        for (User *user : make_early_inc_range(global.users())) {
            auto *call = dyn_cast<CallInst>(user);
            if (!call || !calleeOf(*call) || !hasPrefix(calleeOf(*call)->getName(), "llvm.threadlocal")) continue;
            call->replaceAllUsesWith(&global);
            call->eraseFromParent();
        }
    }
    return any_of(module.globals(), isThreadLocal);
}

} // namespace

bool usesJumps(const Module &module) {
    return any_of(module, [](const Function &function) {
        return function.isDeclaration() && among(function.getName(), jumpFunctions);
    });
}

bool comparesBytes(const Function &function) {
    return function.isDeclaration() && among(function.getName(), byteComparisons);
}

// Only a run that really calls a function with lasting state pays for a fork, and only from there on.
void redirectLibc(Module &module) {
    bool forkAlways = lowerThreadLocals(module);
    for (Function &function : module) {
        if (!function.isDeclaration() || isStateless(function)) continue;
        if (among(function.getName(), replacedFunctions)) {
            function.setName("__seltzer_" + function.getName().ltrim('\01').str());
            continue;
        }
        const std::vector<CallInst *> calls = callsOf(function);
        for (CallInst *call : calls) forkBefore(*call);
        if (!forkThroughPointers(function, calls)) forkAlways = true;
    }
    if (forkAlways) forkBefore(module.getFunction(entryName)->getEntryBlock().front());
}

} // namespace seltzer

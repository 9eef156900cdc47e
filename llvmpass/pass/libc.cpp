// Sorts the library functions that the program calls: replaced, harmless, or in need of a fork.
#include "libc.h"

#include "llvm/Analysis/ValueTracking.h"

namespace seltzer {
using namespace llvm;
namespace {

bool among(StringRef name, StringRef list) {
    name.consume_front("\01"); // marks a name given by asm("...")
    return list.contains((" " + name + " ").str());
}

// The runtime has a __seltzer_ version of each, whose effects end with the run.
constexpr StringLiteral replacedFunctions =
    " malloc calloc realloc reallocarray free memalign aligned_alloc posix_memalign valloc malloc_usable_size"
    " strdup __strdup strndup asprintf vasprintf getline getdelim __getdelim"
    " exit _exit _Exit abort __assert_fail __assert_perror_fail __assert atexit fork vfork signal sleep usleep"
    " rand srand random srandom strtok getopt getopt_long getopt_long_only getpwuid"
    " fopen fopen64 fmemopen fclose fread ungetc setvbuf setbuf setlinebuf open open64 close read write ";

constexpr StringLiteral byteComparisons =
    " strcmp strncmp strcasecmp strncasecmp memcmp bcmp strstr strcasestr memmem ";

// These leave nothing behind in libc that a later run could see. The standard streams are /dev/null,
// and any other is either only read and closed by the reset, or was opened in a fork.
constexpr StringLiteral statelessFunctions =
    " memcpy memmove memset memchr memrchr mempcpy memccpy rawmemchr bzero explicit_bzero bcopy strlen strnlen strcpy"
    " strncpy strlcpy strlcat stpcpy stpncpy strcat strncat strchr strrchr strchrnul index rindex strspn strcspn"
    " strpbrk strsep strcoll strverscmp strtok_r basename __xpg_basename dirname"
    " strtol strtoul strtoll strtoull strtoimax strtoumax strtod strtof strtold atoi atol atoll atof"
    " abs labs llabs imaxabs div ldiv lldiv bsearch qsort qsort_r htons htonl ntohs ntohl ffs ffsl ffsll"
    " inet_aton inet_addr inet_ntoa inet_pton inet_ntop rand_r"
    " toupper tolower isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper"
    " isxdigit __ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc __ctype_get_mb_cur_max localeconv nl_langinfo"
    " wcslen wcscmp wcsncmp wcscpy wcschr wmemcpy wmemset mbtowc mbstowcs wctomb wcstombs iswspace iswalpha iswdigit"
    " iswprint towlower towupper __errno_location"
    " printf fprintf sprintf snprintf vprintf vfprintf vsprintf vsnprintf puts fputs putchar putc fputc fwrite fflush"
    " perror strerror strerror_r __xpg_strerror_r _IO_putc fgetc getc getchar fgets _IO_getc"
    " sscanf vsscanf scanf fscanf vfscanf feof ferror clearerr fileno fseek fseeko fseeko64 ftell ftello ftello64 "
    "rewind"
    " time clock clock_gettime gettimeofday getrusage difftime mktime gmtime gmtime_r localtime localtime_r ctime"
    " asctime strftime getenv secure_getenv isatty getuid geteuid getgid getegid getpid getpagesize sysconf"
    " access stat stat64 lstat lstat64 fstat fstat64 lseek lseek64"
    " pthread_mutex_init pthread_mutex_destroy pthread_mutex_lock pthread_mutex_unlock pthread_self"
    " setjmp _setjmp __sigsetjmp longjmp _longjmp siglongjmp ";

// Each also has a version that ends in f and one that ends in l.
constexpr StringLiteral mathFunctions =
    " sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 log10 log1p logb"
    " ilogb pow sqrt cbrt hypot fabs floor ceil trunc round lround llround rint lrint llrint nearbyint fmod"
    " remainder remquo modf frexp ldexp scalbn copysign fmax fmin fdim fma nextafter nan erf erfc tgamma isnan"
    " isinf finite __isnan __isinf __finite __signbit __fpclassify ";

constexpr StringLiteral jumpFunctions =
    " longjmp _longjmp siglongjmp __longjmp_chk signal sigaction bsd_signal __sysv_signal pthread_create thrd_create"
    " atexit on_exit setcontext swapcontext ";

// With %m, scanf allocates from libc's own heap, which only a fork may free.
bool mayAllocate(const CallInst &call) {
    return any_of(call.args(), [](const Value *argument) {
        StringRef format;
        return getConstantStringInfo(argument, format) && format.contains("%m");
    });
}

bool isStateless(const Function &function) {
    const StringRef name = plainName(function);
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
    auto isThreadLocal = [](const GlobalVariable &global) { return global.isThreadLocal(); };
    for (GlobalVariable &global : module.globals()) {
        if (!global.isThreadLocal() || global.isDeclaration() || startsThreads(module)) continue;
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

// glibc has several spellings of one function, for the versions of C and for streams that need no lock.
StringRef plainName(const Function &function) {
    StringRef name = function.getName().ltrim('\01');
    if (!name.consume_front("__isoc99_")) name.consume_front("__isoc23_");
    name.consume_back("_unlocked");
    return name;
}

bool startsThreads(const Module &module) {
    return module.getFunction("pthread_create") || module.getFunction("thrd_create");
}

bool usesJumps(const Module &module) {
    return any_of(module, [](const Function &function) {
        return function.isDeclaration() && among(function.getName(), jumpFunctions);
    });
}

bool comparesBytes(const Function &function) {
    return function.isDeclaration() && among(function.getName(), byteComparisons);
}

// Only a run that really calls a function with lasting state pays for a fork, and only from there on.
void redirectLibc(Module &module, const Settings &settings) {
    bool forkAlways = lowerThreadLocals(module);
    for (Function &function : module) {
        if (function.isDeclaration() && function.getName().contains("scanf") && isStateless(function))
            for (CallInst *call : callsOf(function))
                if (mayAllocate(*call)) forkBefore(*call);
        if (!function.isDeclaration() || isStateless(function)) continue;
        if (among(function.getName(), replacedFunctions)) {
            // The name __seltzer_read is that of the hook for inputs.
            StringRef name = function.getName().ltrim('\01');
            if (name == "abort" && settings.hasOddAbort) name = "odd_abort";
            function.setName("__seltzer_" + (name == "read" ? "read_descriptor" : name.str()));
            continue;
        }
        const std::vector<CallInst *> calls = callsOf(function);
        for (CallInst *call : calls) forkBefore(*call);
        if (!forkThroughPointers(function, calls)) forkAlways = true;
    }
    if (forkAlways) forkBefore(module.getFunction(entryName)->getEntryBlock().front());
}

} // namespace seltzer

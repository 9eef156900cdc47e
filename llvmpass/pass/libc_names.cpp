// What is known about the functions of libc. A name that is missing here costs a fork, and nothing else.
#include "libc.h"

#include <dlfcn.h>

namespace seltzer {
using namespace llvm;
namespace {

bool among(StringRef name, StringRef list) { return list.contains((" " + name + " ").str()); }

// The runtime has a __seltzer_ version of each, whose effects end with the run.
constexpr StringLiteral replacedFunctions =
    " malloc calloc realloc free exit _exit _Exit abort __assert_fail __assert_perror_fail __assert atexit fork vfork"
    " signal sleep usleep rand srand random srandom strtok getenv secure_getenv getpwuid"
    " getopt __posix_getopt getopt_long getopt_long_only setvbuf setbuf setlinebuf write ";
constexpr StringLiteral replacedFileFunctions =
    " fopen fdopen fmemopen tmpfile fclose fread ungetc open mkstemp mkstemps close read ";

constexpr StringLiteral byteComparisons =
    " strcmp strncmp strcasecmp strncasecmp memcmp bcmp strstr strcasestr memmem ";

// These leave nothing behind that a later run could see, but in streams and files, which the reset sees to.
constexpr StringLiteral statelessFunctions =
    " memcpy memmove memset memchr memrchr mempcpy memccpy rawmemchr bzero explicit_bzero bcopy strlen strnlen strcpy"
    " strncpy strlcpy strlcat stpcpy stpncpy strcat strncat strchr strrchr strchrnul index rindex strspn strcspn"
    " strpbrk strsep strcoll strverscmp strtok_r basename __xpg_basename dirname malloc_usable_size"
    " strtol strtoul strtoll strtoull strtoimax strtoumax strtod strtof strtold atoi atol atoll atof"
    " abs labs llabs imaxabs div ldiv lldiv bsearch qsort qsort_r htons htonl ntohs ntohl ffs ffsl ffsll"
    " inet_aton inet_addr inet_ntoa inet_pton inet_ntop rand_r"
    " toupper tolower isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper"
    " isxdigit __ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc __ctype_get_mb_cur_max localeconv nl_langinfo"
    " wcslen wcscmp wcsncmp wcscpy wcschr wmemcpy wmemset mbtowc mbstowcs wctomb wcstombs iswspace iswalpha iswdigit"
    " iswprint towlower towupper __errno_location"
    " printf fprintf sprintf snprintf vprintf vfprintf vsprintf vsnprintf puts fputs putchar putc fputc fwrite"
    " perror strerror strerror_r __xpg_strerror_r _IO_putc fgetc getc getchar fgets _IO_getc feof ferror clearerr "
    "fileno"
    " clock difftime asctime isatty getuid geteuid getgid getegid getpid getpagesize sysconf unlink remove rename"
    " pthread_mutex_init pthread_mutex_destroy pthread_mutex_lock pthread_mutex_unlock pthread_self"
    " setjmp _setjmp __sigsetjmp longjmp _longjmp siglongjmp ";

// Each also has a version that ends in f and one that ends in l.
constexpr StringLiteral mathFunctions =
    " sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 log10 log1p logb"
    " ilogb pow sqrt cbrt hypot fabs floor ceil trunc round lround llround rint lrint llrint nearbyint fmod"
    " remainder remquo modf frexp ldexp scalbn copysign fmax fmin fdim fma nextafter nan erf erfc tgamma isnan"
    " isinf finite __isnan __isinf __finite __signbit __fpclassify ";

// These are stateless but for the variables of the time zone, which they set.
constexpr StringLiteral calendarFunctions = " mktime gmtime gmtime_r localtime localtime_r ctime strftime ";
constexpr StringLiteral zoneVariables = " tzname __tzname timezone __timezone daylight __daylight ";

// The rest are stateless too, given their treatment.
constexpr StringLiteral allocatingFunctions =
    " reallocarray memalign aligned_alloc posix_memalign valloc strdup __strdup strndup __strndup wcsdup asprintf"
    " vasprintf getline getdelim __getdelim sscanf vsscanf scanf vscanf fscanf vfscanf realpath "
    "canonicalize_file_name ";
constexpr StringLiteral fillingFunctions = " time clock_gettime gettimeofday getrusage stat lstat fstat ";
constexpr StringLiteral openFileFunctions = " fflush fseek fseeko ftell ftello rewind fstat lseek ftruncate fsync ";
constexpr StringLiteral pathFunctions = " access stat lstat ";

// What reads standard input without naming it.
constexpr StringLiteral inputFunctions = " getchar scanf vscanf ";

constexpr StringLiteral floatFlagFunctions = " fetestexcept fegetexceptflag fegetenv feholdexcept feupdateenv ";

constexpr StringLiteral jumpFunctions =
    " longjmp _longjmp siglongjmp __longjmp_chk signal sigaction bsd_signal __sysv_signal pthread_create thrd_create"
    " atexit on_exit setcontext swapcontext ";

bool namesAny(const Module &module, StringRef list) {
    return any_of(module.global_values(), [&](const GlobalValue &value) {
        return value.isDeclaration() && among(value.getName().ltrim('\01'), list);
    });
}

bool isMath(StringRef name) {
    if (among(name, mathFunctions)) return true;
    return !name.empty() && (name.back() == 'f' || name.back() == 'l') && among(name.drop_back(), mathFunctions);
}

} // namespace

// glibc has several spellings of one function, for the versions of C and for streams that need no lock.
StringRef plainName(const Function &function) {
    StringRef name = function.getName().ltrim('\01'); // marks a name given by asm("...")
    if (!name.consume_front("__isoc99_")) name.consume_front("__isoc23_");
    name.consume_back("_unlocked");
    return name;
}

Treatment treatmentOf(const Function &function) {
    Treatment treatment;
    StringRef name = plainName(function);
    if (function.isIntrinsic() || hasPrefix(name, "__seltzer_") || hasPrefix(name, "__VERIFIER_nondet_")) {
        treatment.forks = name == "llvm.x86.sse.ldmxcsr" || name == "llvm.set.rounding";
        return treatment;
    }
    // Another library may well have a read64.
    if (!belongsToLibc(function) &&
        (name != function.getName() || name.consume_back("64") || name.consume_back("_chk"))) {
        treatment.forks = true;
        return treatment;
    }
    name.consume_back("64"); // for large files
    if (among(name, replacedFunctions) || among(name, replacedFileFunctions)) {
        treatment.standIn = name;
        return treatment;
    }
    if (name.consume_back("_chk")) name.consume_front("__"); // with a check of a buffer's size
    treatment.allocates = among(name, allocatingFunctions);
    treatment.fills = among(name, fillingFunctions);
    treatment.takesFile = among(name, openFileFunctions);
    treatment.takesPath = among(name, pathFunctions);
    const bool isStateless = among(name, statelessFunctions) || among(name, byteComparisons) || isMath(name) ||
                             (among(name, calendarFunctions) && !namesAny(*function.getParent(), zoneVariables));
    treatment.forks = !isStateless && treatment.isEmpty();
    return treatment;
}

// The compiler's own libc is asked. Through dlopen and dlsym a program gets to other libraries.
bool belongsToLibc(const GlobalValue &value) {
    static void *const libraries = dlopen("libm.so.6", RTLD_LAZY); // A search of it goes on in libc.
    const StringRef name = value.getName().ltrim('\01');
    return libraries && !hasPrefix(name, "dl") && dlsym(libraries, name.str().c_str());
}

bool mayReadStandardInput(const GlobalValue &declared) {
    const auto *function = dyn_cast<Function>(&declared);
    if (!function) return declared.getName() == "stdin" || !belongsToLibc(declared);
    const Treatment treatment = treatmentOf(*function);
    return treatment.forks || treatment.takesPath || (treatment.takesFile && plainName(*function) != "fflush") ||
           among(treatment.standIn, replacedFileFunctions) || among(plainName(*function), inputFunctions);
}

bool testsFloatFlags(const Module &module) {
    return namesAny(module, floatFlagFunctions) || module.getFunction("llvm.x86.sse.stmxcsr");
}

bool startsThreads(const Module &module) {
    return module.getFunction("pthread_create") || module.getFunction("thrd_create");
}

bool usesJumps(const Module &module) { return namesAny(module, jumpFunctions); }

bool comparesBytes(const Function &function) {
    return function.isDeclaration() && among(function.getName().ltrim('\01'), byteComparisons);
}

} // namespace seltzer

// What is known about the functions of libc. A name that is missing here costs a fork, and nothing else.
#include "libc.h"

#include "llvm/Support/Regex.h"

#include <dlfcn.h>

namespace seltzer {
using namespace llvm;
namespace {

// The runtime has a __seltzer_ version of each, whose effects end with the run.
constexpr StringLiteral replacedFunctions =
    " malloc calloc realloc free exit _exit _Exit abort __assert_fail __assert_perror_fail __assert atexit fork vfork"
    " signal sleep usleep rand srand random srandom strtok getenv secure_getenv getpwuid"
    " getopt __posix_getopt getopt_long getopt_long_only setvbuf setbuf setlinebuf write __cxa_atexit munmap"
    " pthread_key_create pthread_key_delete pthread_setspecific pthread_once setlocale iconv_open iconv_close umask"
    " sigaction __sysv_signal newlocale duplocale uselocale freelocale"
    " __asan_poison_memory_region __asan_unpoison_memory_region LLVMFuzzerMutate ";
constexpr StringLiteral replacedFileFunctions = " fopen fdopen fmemopen tmpfile fclose fread ungetc open creat mkstemp "
                                                "mkstemps close read access unlink remove rename chmod ";
// The versions for large files take other types, and so have stand-ins of their own.
constexpr StringLiteral replacedSizedFunctions = " stat stat64 lstat lstat64 fstat fstat64 mmap mmap64 pread pread64 ";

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
    " clock difftime asctime isatty getuid geteuid getgid getegid getpid getpagesize sysconf"
    " __uflow __overflow putw flockfile funlockfile __fpending __fsetlocking __freading __fwriting strxfrm fnmatch"
    " strtod_l strtof_l lfind a64l swab wcsnlen wcsncpy wcscat wcsrchr wcsstr wcstol wcstod wmemcmp wmemmove wmemchr"
    " wcwidth btowc wctob mbsinit mblen mbrlen mbrtowc wcrtomb mbsrtowcs wcsrtombs iconv swprintf vswprintf"
    " iswalnum iswblank iswcntrl iswgraph iswlower iswpunct iswupper iswxdigit wctype iswctype strsignal strptime"
    " error error_at_line err errx verr verrx warn warnx vwarn vwarnx argp_parse argp_error argp_failure argp_help"
    " gettext dgettext dcgettext ngettext dngettext dcngettext textdomain bindtextdomain bind_textdomain_codeset"
    " sigemptyset sigfillset sigaddset sigdelset sigismember getppid get_nprocs getauxval __sched_cpucount sched_yield"
    " pthread_equal pthread_getspecific pthread_mutex_trylock pthread_mutexattr_init pthread_mutexattr_settype"
    " pthread_mutexattr_destroy pthread_rwlock_init pthread_rwlock_destroy pthread_rwlock_rdlock pthread_rwlock_wrlock"
    " pthread_rwlock_unlock pthread_cond_init pthread_cond_destroy pthread_cond_signal pthread_cond_broadcast"
    " pthread_spin_init pthread_spin_destroy pthread_spin_lock pthread_spin_unlock __stack_chk_fail"
    " _obstack_begin _obstack_begin_1 _obstack_newchunk _obstack_memory_used obstack_free"
    " pthread_mutex_init pthread_mutex_destroy pthread_mutex_lock pthread_mutex_unlock pthread_self"
    " fegetround toascii wcscasecmp wcsncasecmp wcscoll wcswidth wcstoul mbrtoc32 c32rtomb __freadable __fwritable"
    " __cpu_indicator_init __mulsc3 __muldc3 __mulxc3 __divsc3 __divdc3 __divxc3"
    " setjmp _setjmp __sigsetjmp longjmp _longjmp siglongjmp ";

// Each also has a version that ends in f and one that ends in l.
constexpr StringLiteral mathFunctions =
    " sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 log10 log1p logb"
    " ilogb pow sqrt cbrt hypot fabs floor ceil trunc round lround llround rint lrint llrint nearbyint fmod"
    " remainder remquo modf frexp ldexp scalbn copysign fmax fmin fdim fma nextafter nan erf erfc tgamma isnan"
    " isinf finite __isnan __isinf __finite __signbit __fpclassify sincos exp10 scalbln ";

// These are stateless but for the variables of the time zone, which they set.
constexpr StringLiteral calendarFunctions =
    " mktime gmtime gmtime_r localtime localtime_r ctime ctime_r asctime_r strftime timegm tzset ";
constexpr StringLiteral zoneVariables = " tzname __tzname timezone __timezone daylight __daylight ";

// The rest are stateless too, given their treatment.
constexpr StringLiteral allocatingFunctions =
    " reallocarray memalign aligned_alloc posix_memalign valloc strdup __strdup strndup __strndup wcsdup asprintf"
    " vasprintf getline getdelim __getdelim sscanf vsscanf scanf vscanf fscanf vfscanf realpath "
    "canonicalize_file_name getcwd regcomp regexec regerror regfree tsearch tfind tdelete twalk tdestroy ";
constexpr StringLiteral fillingFunctions =
    " time clock_gettime gettimeofday getrusage times getrlimit uname getcwd timespec_get ";
constexpr StringLiteral openFileFunctions =
    " fflush fseek fseeko ftell ftello rewind fgetpos fsetpos lseek ftruncate fsync posix_fadvise ";
constexpr StringLiteral pathFunctions = " realpath canonicalize_file_name ";

// The reset restores the variables of the C++ library. These parts of it also leave something elsewhere.
constexpr StringLiteral lastingCxxPattern = "thread|future|filesystem|random_device|6locale(C[12]EPKc|6global)";
// The common libraries for compression keep all their state in what they allocate for the caller.
constexpr StringLiteral compressionPattern =
    "^((in|de)flate.*|(un)?compress(2|Bound)?|(crc|adler)32(_z)?|zlibVersion|zError|BZ2_bz(Dec|C)ompress.*"
    "|lzma_(code|end|(auto|stream|alone|raw)_decoder|crc(32|64)))$";

// What reads standard input without naming it.
constexpr StringLiteral inputFunctions = " getchar scanf vscanf ";

constexpr StringLiteral floatFlagFunctions = " fetestexcept fegetexceptflag fegetenv feholdexcept feupdateenv ";

constexpr StringLiteral jumpFunctions =
    " longjmp _longjmp siglongjmp __longjmp_chk signal sigaction bsd_signal __sysv_signal pthread_create thrd_create"
    " atexit __cxa_atexit __gxx_personality_v0 on_exit setcontext swapcontext ";

bool namesAny(const Module &module, StringRef list) {
    return any_of(module.global_values(), [&](const GlobalValue &value) {
        return value.isDeclaration() && isAmong(value.getName().ltrim('\01'), list);
    });
}

bool isMath(StringRef name) {
    if (isAmong(name, mathFunctions)) return true;
    return !name.empty() && (name.back() == 'f' || name.back() == 'l') && isAmong(name.drop_back(), mathFunctions);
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
    if (isAmong(name, replacedFunctions) || isAmong(name, replacedSizedFunctions)) {
        treatment.standIn = name;
        return treatment;
    }
    static const Regex lastingCxx(lastingCxxPattern);
    static const Regex compression(compressionPattern);
    if (belongsToCxxLibrary(function)) {
        treatment.standIn = name == "__cxa_thread_atexit" ? "__cxa_atexit" : "";
        treatment.forks = lastingCxx.match(name);
        treatment.allocates = hasPrefix(name, "_Zn") && name.contains("align_val_t");
        treatment.takesPath = name.contains("sync_with_stdio"); // From then on it reads descriptor 0 itself.
        return treatment;
    }
    if (compression.match(name)) {
        treatment.allocates = true;
        return treatment;
    }
    // Another library may well have a read64.
    if (!belongsToLibc(function) &&
        (name != function.getName() || name.consume_back("64") || name.consume_back("_chk"))) {
        treatment.forks = true;
        return treatment;
    }
    name.consume_back("64"); // for large files
    if (isAmong(name, replacedFileFunctions)) {
        treatment.standIn = name;
        return treatment;
    }
    if (name.consume_back("_chk")) name.consume_front("__"); // with a check of a buffer's size
    treatment.allocates = isAmong(name, allocatingFunctions);
    treatment.fills = isAmong(name, fillingFunctions);
    treatment.takesFile = isAmong(name, openFileFunctions);
    treatment.takesPath = isAmong(name, pathFunctions);
    const bool isStateless = isAmong(name, statelessFunctions) || isAmong(name, byteComparisons) || isMath(name) ||
                             (isAmong(name, calendarFunctions) && !namesAny(*function.getParent(), zoneVariables));
    treatment.forks = !isStateless && treatment.isEmpty();
    return treatment;
}

// The compiler's own libc is asked. Through dlopen and dlsym a program gets to other libraries.
bool belongsToLibc(const GlobalValue &value) {
    static void *const libraries = dlopen("libm.so.6", RTLD_LAZY); // A search of it goes on in libc.
    const StringRef name = value.getName().ltrim('\01');
    return libraries && !hasPrefix(name, "dl") && dlsym(libraries, name.str().c_str());
}

// By their mangled names: all of namespace std, new and delete, and what the compiler calls for casts and exceptions.
bool belongsToCxxLibrary(const GlobalValue &value) {
    static const Regex names(
        "^(_Z(T[VISTC]|Thn?[0-9]+_|Tv[0-9n_]+|GV)?N?K?(S[tabsiod]|9__gnu_cxx|10__cxxabiv1)|_Z(n[wa]|d[la])"
        "|_ZTI(PK?)?D?[a-z]$|__cxa_|__gxx_personality|_Unwind_Resume$|__dynamic_cast$|__once_proxy$)");
    return value.isDeclaration() && names.match(value.getName());
}

bool mayReadStandardInput(const GlobalValue &declared) {
    if (belongsToCxxLibrary(declared)) return declared.getName().contains("cin");
    if (declared.getName() == "__dso_handle") return false;
    const auto *function = dyn_cast<Function>(&declared);
    if (!function) return declared.getName() == "stdin" || !belongsToLibc(declared);
    const Treatment treatment = treatmentOf(*function);
    return treatment.forks || treatment.takesPath || (treatment.takesFile && plainName(*function) != "fflush") ||
           isAmong(treatment.standIn, replacedFileFunctions) || isAmong(treatment.standIn, replacedSizedFunctions) ||
           isAmong(plainName(*function), inputFunctions);
}

bool testsFloatFlags(const Module &module) {
    return namesAny(module, floatFlagFunctions) || module.getFunction("llvm.x86.sse.stmxcsr");
}

bool startsThreads(const Module &module) {
    return module.getFunction("pthread_create") || module.getFunction("thrd_create") ||
           any_of(module,
                  [](const Function &function) { return function.getName().contains("6thread15_M_start_thread"); });
}

bool usesJumps(const Module &module) { return namesAny(module, jumpFunctions); }

bool comparesBytes(const Function &function) {
    return function.isDeclaration() && isAmong(function.getName().ltrim('\01'), byteComparisons);
}

} // namespace seltzer

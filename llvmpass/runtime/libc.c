/* Stand-ins for the library functions that end a run or keep state from one run to the next. */
#include "runtime.h"

#include <errno.h>
#include <getopt.h>
#include <locale.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_EXIT_HANDLERS = 1024, LARGEST_RANDOM_STATE = 64 };

static struct exit_handler {
    void (*function)(void *);
    void *argument;
} exit_handlers[MOST_EXIT_HANDLERS];
static uint32_t exit_handler_count;

/* What the run has changed. */
static struct changed_libc { bool random, options; } changed;

static struct {
    int *error_address; /* finding it is a call */
    int error_number, option_index, option_errors, option_letter;
    char *option_argument;
    bool has_locale;
    int32_t *generator, generator_state[LARGEST_RANDOM_STATE];
    size_t generator_bytes;
} initial;

static void keep_locale(void) {
    initial.has_locale = uselocale(NULL) != LC_GLOBAL_LOCALE || strcmp(setlocale(LC_ALL, NULL), "C") != 0;
    if (!initial.has_locale) return;
    load_locale();
    (void)strerror(EINVAL);
}

static void keep_libc(void) {
    initial.error_address = &errno;
    initial.error_number = errno;
    initial.option_index = optind;
    initial.option_errors = opterr;
    initial.option_letter = optopt;
    initial.option_argument = optarg;
    changed = (struct changed_libc){0};
    forget_signals();
}

/* libc notes its position in the state of a generator as it turns to another. Returns that state. */
static int32_t *leave_generator(void) {
    static int32_t other[2];
    return (int32_t *)setstate((char *)other);
}

static NOINLINE void undo_changes(void) {
    if (changed.options) {
        optind = initial.option_index;
        opterr = initial.option_errors;
        optopt = initial.option_letter;
        optarg = initial.option_argument;
    }
    if (changed.random) {
        leave_generator();
        setstate(memcpy(initial.generator, initial.generator_state, initial.generator_bytes));
    }
    changed = (struct changed_libc){0};
    forget_signals();
}

static void reset_libc(void) {
    reset_files();
    if (unlikely(run.holds_libc_state)) undo_calls();
    reset_streams();
    if (unlikely(run.holds_libc_state)) undo_changes();
    if (unlikely(initial.has_locale)) (void)mbtowc(NULL, NULL, 0);
    *initial.error_address = initial.error_number;
    __seltzer_allocates_for_program = false;
}

_Noreturn void __seltzer_exit(int status) {
    (void)status;
    if (exit_handler_count > 0) keep_variable(&exit_handler_count, sizeof exit_handler_count);
    while (exit_handler_count > 0) {
        const struct exit_handler handler = exit_handlers[--exit_handler_count];
        handler.function(handler.argument);
    }
    end_run(ENDING_EXIT);
}

static int add_exit_handler(struct exit_handler handler) {
    if (exit_handler_count == MOST_EXIT_HANDLERS) return -1;
    keep_variable(&exit_handler_count, sizeof exit_handler_count);
    keep_variable(&exit_handlers[exit_handler_count], sizeof handler);
    exit_handlers[exit_handler_count++] = handler;
    return 0;
}

int __seltzer_atexit(void (*handler)(void *)) { return add_exit_handler((struct exit_handler){handler, NULL}); }

/* C++ has its static objects destroyed with this. Under libFuzzer, those of a harness outlive every input. */
int __seltzer___cxa_atexit(void (*destructor)(void *), void *object) {
    return __seltzer_is_harness ? 0 : add_exit_handler((struct exit_handler){destructor, object});
}

/* Ends the run at a failed assumption. */
_Noreturn void __seltzer_reject(void) { end_run(ENDING_EXIT); }

_Noreturn void __seltzer__exit(void) { end_run(ENDING_UNSAVED); }
_Noreturn void __seltzer__Exit(void) __attribute__((alias("__seltzer__exit")));

/* Serves calls through a pointer; the pass expands the others. */
void __seltzer_assume(int holds) {
    if (!holds) __seltzer_reject();
}

_Noreturn void __seltzer_abort(void) { end_by_fault(CAUSE_ABORT, SIGABRT, __builtin_return_address(0)); }
/* Stands in for abort where the program spells a call of it in a way that TestCov does not recognise. */
_Noreturn void __seltzer_odd_abort(void) {
    run.fault = (struct fault){(uintptr_t)__builtin_return_address(0), SIGABRT, CAUSE_ABORT};
    end_run(ENDING_SIGNAL);
}

_Noreturn void __seltzer___assert_fail(void) { end_by_fault(CAUSE_ASSERTION, SIGABRT, __builtin_return_address(0)); }
_Noreturn void __seltzer___assert(void) __attribute__((alias("__seltzer___assert_fail")));
_Noreturn void __seltzer___assert_perror_fail(void) __attribute__((alias("__seltzer___assert_fail")));

/* A run is one process. To the program it looks as if the system had no room for another. */
int __seltzer_fork(void) {
    errno = EAGAIN;
    return -1;
}
int __seltzer_vfork(void) __attribute__((alias("__seltzer_fork")));

/* In glibc, rand and random are one generator. The first word of its state tells how long that is. */
static void change_generator(void) {
    static const uint8_t words[] = {2, 8, 16, 32, LARGEST_RANDOM_STATE};
    run.holds_libc_state = true;
    if (run.left_runtime) return;
    changed.random = true;
    if (initial.generator) return;
    initial.generator = leave_generator();
    initial.generator_bytes = words[initial.generator[0] % sizeof words] * sizeof(int32_t);
    memcpy(initial.generator_state, initial.generator, initial.generator_bytes);
    setstate((char *)initial.generator);
}

long __seltzer_random(void) {
    if (!changed.random) change_generator();
    return random();
}
int __seltzer_rand(void) { return (int)__seltzer_random(); }

void __seltzer_srandom(unsigned seed) {
    change_generator();
    srandom(seed);
}
void __seltzer_srand(unsigned seed) __attribute__((alias("__seltzer_srandom")));

char *__seltzer_strtok(char *text, const char *separators) {
    static char *next_token;
    keep_variable(&next_token, sizeof next_token);
    return strtok_r(text, separators, &next_token);
}

/* Programs do write to what it returns, with strtok for one. What lies in their own memory is restored anyway. */
char *__seltzer_getenv(const char *name) {
    char *value = getenv(name);
    if ((uintptr_t)value > (uintptr_t)__seltzer_end && !in_arena(value)) keep_variable(value, strlen(value) + 1);
    return value;
}
char *__seltzer_secure_getenv(const char *name) __attribute__((alias("__seltzer_getenv")));

int __posix_getopt(int count, char *const *arguments, const char *letters);

/* getopt keeps its position and its manner inside libc, and starts afresh only when optind is zero. */
static void restart_options(__typeof__(getopt) *parse, char *const *arguments, const char *letters) {
    if (changed.options) return;
    changed.options = run.holds_libc_state = true;
    const int start = optind;
    optind = 0;
    (void)parse(1, arguments, letters);
    optind = start;
}

int __seltzer_getopt(int count, char *const *arguments, const char *letters) {
    restart_options(getopt, arguments, letters);
    return getopt(count, arguments, letters);
}

int __seltzer___posix_getopt(int count, char *const *arguments, const char *letters) {
    restart_options(__posix_getopt, arguments, letters);
    return __posix_getopt(count, arguments, letters);
}

int __seltzer_getopt_long(int count, char *const *arguments, const char *letters, const struct option *names,
                          int *index) {
    restart_options(getopt, arguments, letters);
    return getopt_long(count, arguments, letters, names, index);
}

int __seltzer_getopt_long_only(int count, char *const *arguments, const char *letters, const struct option *names,
                               int *index) {
    restart_options(getopt, arguments, letters);
    return getopt_long_only(count, arguments, letters, names, index);
}

/* Does in a fork what the stand-ins have put off. */
static void hand_libc_over(void) {
    hand_signals_over();
    hand_streams_over();
    make_files_real();
}

/* Looking a user up reads several files, and gives the same each time. */
struct passwd *__seltzer_getpwuid(uid_t user) {
    static struct {
        struct passwd entry;
        char texts[PAGE_BYTES];
    } found, handed_out;
    static struct passwd *own;
    static size_t bytes;
    if (user != getuid() || run.left_runtime) {
        __seltzer_isolate();
        return getpwuid(user);
    }
    if (bytes == 0) {
        (void)getpwuid_r(user, &handed_out.entry, handed_out.texts, sizeof handed_out.texts, &own);
        found = handed_out;
        for (bytes = sizeof found; bytes > sizeof found.entry && ((const char *)&found)[bytes - 1] == 0;) bytes--;
    }
    memcpy(&handed_out, &found, lesser(bytes + 1, sizeof found));
    return own;
}

/* Sleeping uses up a run's steps as it would a replay's time. Among threads it has to be real. */
int __seltzer_usleep(useconds_t microseconds) {
    enum { STEPS_PER_MICROSECOND = 250 };
    if (run.left_runtime) return usleep(microseconds);
    charge(microseconds < INT32_MAX / STEPS_PER_MICROSECOND ? microseconds * STEPS_PER_MICROSECOND : INT32_MAX);
    return 0;
}

unsigned __seltzer_sleep(unsigned seconds) {
    enum { LONGEST_SLEEP = 1000, MICROSECONDS = 1000000 };
    return __seltzer_usleep(lesser(seconds, LONGEST_SLEEP) * MICROSECONDS);
}

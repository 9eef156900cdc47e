/* Stand-ins for the library functions that end a run or keep state from one run to the next. */
#include "runtime.h"

#include <errno.h>
#include <getopt.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void (*exit_handlers[MAX_EXIT_HANDLERS])(void);
static sighandler_t waiting_handlers[SIGTERM + 1];

static void reset_libc(void) {
    static int *error_number; /* finding it is a call */
    if (!error_number) error_number = &errno;
    reset_files();
    *error_number = 0;
    if (run.parsed_options) optind = opterr = 1;
    if (run.used_random) srandom(1); // NOLINT(cert-msc32-c,cert-msc51-cpp): the state of a new process
}

_Noreturn void __seltzer_exit(int status) {
    (void)status;
    while (run.exit_handler_count > 0) exit_handlers[--run.exit_handler_count]();
    end_run(ENDING_EXIT);
}

int __seltzer_atexit(void (*handler)(void)) {
    if (run.exit_handler_count == MAX_EXIT_HANDLERS) return -1;
    run.holds_libc_state = true;
    exit_handlers[run.exit_handler_count++] = handler;
    return 0;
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

/* In glibc, rand and random are one generator. */
long __seltzer_random(void) {
    run.used_random = run.holds_libc_state = true;
    return random();
}
int __seltzer_rand(void) { return (int)__seltzer_random(); }

void __seltzer_srandom(unsigned seed) {
    run.used_random = run.holds_libc_state = true;
    srandom(seed);
}
void __seltzer_srand(unsigned seed) __attribute__((alias("__seltzer_srandom")));

char *__seltzer_strtok(char *text, const char *separators) { return strtok_r(text, separators, &run.next_token); }

/* getopt keeps its position inside libc, and starts afresh only when optind is zero. */
static void restart_options(char *const *arguments, const char *letters) {
    if (run.parsed_options) return;
    run.parsed_options = run.holds_libc_state = true;
    const int start = optind;
    optind = 0;
    (void)getopt(1, arguments, letters);
    optind = start;
}

int __seltzer_getopt(int count, char *const *arguments, const char *letters) {
    restart_options(arguments, letters);
    return getopt(count, arguments, letters);
}

int __seltzer_getopt_long(int count, char *const *arguments, const char *letters, const struct option *names,
                          int *index) {
    restart_options(arguments, letters);
    return getopt_long(count, arguments, letters, names, index);
}

int __seltzer_getopt_long_only(int count, char *const *arguments, const char *letters, const struct option *names,
                               int *index) {
    restart_options(arguments, letters);
    return getopt_long_only(count, arguments, letters, names, index);
}

/* These signals come only from outside, or from a call that forks. So their handlers can wait for that fork. */
sighandler_t __seltzer_signal(int number, sighandler_t handler) {
    const bool can_wait = number == SIGINT || number == SIGTERM || number == SIGHUP || number == SIGQUIT ||
                          number == SIGPIPE || number == SIGUSR1 || number == SIGUSR2;
    if (!can_wait || run.left_runtime) {
        __seltzer_isolate();
        return signal(number, handler);
    }
    const sighandler_t previous = run.holds_handlers ? waiting_handlers[number] : SIG_DFL;
    if (!run.holds_handlers) memset(waiting_handlers, 0, sizeof waiting_handlers);
    run.holds_handlers = run.holds_libc_state = true;
    waiting_handlers[number] = handler;
    return previous;
}

static void install_waiting_handlers(void) {
    for (int number = 1; number <= SIGTERM && run.holds_handlers; number++)
        if (waiting_handlers[number]) (void)signal(number, waiting_handlers[number]);
    run.holds_handlers = false;
}

/* Looking a user up reads several files, and gives the same each time. */
struct passwd *__seltzer_getpwuid(uid_t user) {
    static struct passwd entry;
    static struct passwd *own;
    static char texts[PAGE_BYTES];
    static bool known;
    if (user != getuid()) {
        __seltzer_isolate();
        return getpwuid(user);
    }
    if (!known) (void)getpwuid_r(user, &entry, texts, sizeof texts, &own);
    known = true;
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

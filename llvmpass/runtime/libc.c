/* Stand-ins for the library functions that end a run or keep state from one run to the next. */
#include "runtime.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { STEPS_PER_SYSTEM_CALL = 200 };

static void (*exit_handlers[MAX_EXIT_HANDLERS])(void);

static void reset_libc(void) {
    static int *error_number; /* finding it is a call */
    if (!error_number) error_number = &errno;
    *error_number = 0;
    if (run.used_random) srandom(1); // NOLINT(cert-msc32-c,cert-msc51-cpp): the state of a new process
}

_Noreturn void __seltzer_exit(int status) {
    (void)status;
    while (run.exit_handler_count > 0) exit_handlers[--run.exit_handler_count]();
    end_run(ENDING_EXIT);
}

int __seltzer_atexit(void (*handler)(void)) {
    if (run.exit_handler_count == MAX_EXIT_HANDLERS) return -1;
    exit_handlers[run.exit_handler_count++] = handler;
    return 0;
}

/* Ends the run at a failed assumption. */
_Noreturn void __seltzer_reject(void) { end_run(ENDING_EXIT); }
_Noreturn void __seltzer__exit(void) __attribute__((alias("__seltzer_reject")));
_Noreturn void __seltzer__Exit(void) __attribute__((alias("__seltzer_reject")));

/* Serves calls through a pointer; the pass expands the others. */
void __seltzer_assume(int holds) {
    if (!holds) __seltzer_reject();
}

_Noreturn void __seltzer_abort(void) { end_run(ENDING_ABORT); }
_Noreturn void __seltzer___assert(void) __attribute__((alias("__seltzer_abort")));
_Noreturn void __seltzer___assert_fail(void) __attribute__((alias("__seltzer_abort")));
_Noreturn void __seltzer___assert_perror_fail(void) __attribute__((alias("__seltzer_abort")));

/* A run is one process. To the program it looks as if the system had no room for another. */
int __seltzer_fork(void) {
    errno = EAGAIN;
    return -1;
}
int __seltzer_vfork(void) __attribute__((alias("__seltzer_fork")));

/* In glibc, rand and random are one generator. */
long __seltzer_random(void) {
    run.used_random = true;
    return random();
}
int __seltzer_rand(void) { return (int)__seltzer_random(); }

void __seltzer_srandom(unsigned seed) {
    run.used_random = true;
    srandom(seed);
}
void __seltzer_srand(unsigned seed) __attribute__((alias("__seltzer_srandom")));

/* A made-up name is seldom that of a file, and only a file that opens needs a fork. */
FILE *__seltzer_fopen(const char *path, const char *mode) {
    charge(STEPS_PER_SYSTEM_CALL);
    if (mode[0] == 'r' && access(path, F_OK) != 0) return NULL;
    __seltzer_isolate();
    return fopen(path, mode);
}
FILE *__seltzer_fopen64(const char *path, const char *mode) __attribute__((alias("__seltzer_fopen")));

/* Many tools close their standard input as they end. It is /dev/null, and reads the same open or closed. */
int __seltzer_fclose(FILE *stream) {
    if (stream != stdin) {
        __seltzer_isolate();
        return fclose(stream);
    }
    const bool was_open = !run.closed_input;
    run.closed_input = true;
    return was_open ? 0 : EOF;
}

char *__seltzer_strtok(char *text, const char *separators) { return strtok_r(text, separators, &run.next_token); }

char *__seltzer_strndup(const char *text, size_t limit) {
    const size_t length = strnlen(text, limit);
    char *copy = __seltzer_malloc(length + 1);
    copy[length] = 0;
    return memcpy(copy, text, length);
}
char *__seltzer_strdup(const char *text) { return __seltzer_strndup(text, strlen(text)); }

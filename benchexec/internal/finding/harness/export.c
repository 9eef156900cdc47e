/* Runs each test in a process of its own, before the program's main would start. */
#include "inputs.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SELTZER_TEST_SECONDS = 60 };

struct seltzer_test {
    const char *name;
    const char *const *values; /* up to a null pointer */
};

const struct seltzer_test *seltzer_test(int number);
static const char *const *seltzer_next;
static int seltzer_failure[2]; /* a pipe, since the exit status is the program's to choose */

static const struct seltzer_value *seltzer_take(void) {
    static struct seltzer_value value;
    const char *text = *seltzer_next++;
    char *rest;
    if (!text) exit(0);
    value.number = strtod(text, NULL);
    value.low = strtoull(text, &rest, 10);
    value.high = *rest == ':' ? strtoull(rest + 1, NULL, 10) : *text == '-' ? ~0ULL : 0;
    return &value;
}

static void seltzer_reject(void) { exit(0); }

static void seltzer_reach_error(void) { abort(); }

/* It ends by exit so that gcov keeps the counts of a test that fails. */
static void seltzer_fail(int number) {
    const char byte = (char)number;
    (void)signal(SIGALRM, SIG_DFL);
    alarm(1);
    exit((int)write(seltzer_failure[1], &byte, 1)); /* NOLINT(bugprone-signal-handler): the alarm ends it if it hangs */
}

/* A sanitizer calls this, if there is one, once it has found a fault. */
void __sanitizer_report_error_summary(const char *summary) {
    const char byte = SIGABRT;
    (void)fprintf(stderr, "%s\n", summary);
    if (write(seltzer_failure[1], &byte, 1) != 1) abort();
}

static void seltzer_begin(const struct seltzer_test *test) {
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGALRM};
    size_t i;
    for (i = 0; i < sizeof faults / sizeof *faults; i++) (void)signal(faults[i], seltzer_fail);
    alarm(SELTZER_TEST_SECONDS);
    seltzer_next = test->values;
    if (!freopen("/dev/null", "r", stdin)) abort();
}

/* Returns the signal that ended a test, or zero. */
static int seltzer_await(pid_t child) {
    int status = 0, byte;
    FILE *failure = fdopen(seltzer_failure[0], "r");
    close(seltzer_failure[1]);
    byte = getc(failure);
    (void)fclose(failure);
    waitpid(child, &status, 0);
    return byte != EOF ? byte : WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

__attribute__((constructor(101))) static void seltzer_run_tests(void) {
    int count, failed = 0;
    for (count = 0; seltzer_test(count)->name; count++) {
        const pid_t child = pipe(seltzer_failure) == 0 ? fork() : -1;
        int ending;
        if (child < 0) abort();
        if (child == 0) {
            seltzer_begin(seltzer_test(count));
            return;
        }
        ending = seltzer_await(child);
        if (ending) (void)fprintf(stderr, "FAIL %s: signal %d\n", seltzer_test(count)->name, ending);
        failed += ending != 0;
    }
    (void)fprintf(stderr, "%d of %d tests passed\n", count - failed, count);
    _exit(failed > 0);
}

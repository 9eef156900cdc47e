/* Runs each test in a process of its own, before the program's main would start. */
#include "inputs.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SELTZER_TEST_SECONDS = 60 };
/* What a test tells, besides the number of a signal. */
enum { SELTZER_HAS_READ = 100, SELTZER_REPORTED, SELTZER_READ_NOTHING, SELTZER_CHANGED };

struct seltzer_test {
    const char *name;
    const char *const *values; /* up to a null pointer */
    int status;                /* -1 for any */
    size_t output_size;
    const char *output; /* null for any */
};

const struct seltzer_test *seltzer_test(int number);
static const char *const *seltzer_next;
static FILE *seltzer_output;
static int seltzer_news[2]; /* a pipe, since the exit status is the program's to choose */

static void seltzer_tell(int news) {
    const char byte = (char)news;
    if (write(seltzer_news[1], &byte, 1) != 1 && news != SELTZER_HAS_READ) (void)raise(SIGKILL);
}

static const struct seltzer_value *seltzer_take(void) {
    static struct seltzer_value value;
    static int has_read;
    const char *text = *seltzer_next++;
    char *rest;
    if (!text) exit(0);
    if (!has_read) seltzer_tell(SELTZER_HAS_READ);
    has_read = 1;
    value.number = strtod(text, NULL);
    value.low = strtoull(text, &rest, 10);
    value.high = *rest == ':' ? strtoull(rest + 1, NULL, 10) : *text == '-' ? ~0ULL : 0;
    return &value;
}

static void seltzer_reject(void) { exit(0); }

static void seltzer_reach_error(void) { abort(); }

/* It ends by exit so that gcov keeps the counts of a test that fails. */
static void seltzer_fail(int number) {
    seltzer_tell(number);
    (void)signal(SIGALRM, SIG_DFL);
    alarm(1);
    exit(1); /* NOLINT(bugprone-signal-handler): the alarm ends it if it hangs */
}

/* AddressSanitizer calls this once it has found a fault. */
void __sanitizer_report_error_summary(const char *summary) {
    (void)fprintf(stderr, "%s\n", summary);
    seltzer_tell(SELTZER_REPORTED);
}

/* UndefinedBehaviorSanitizer calls this, and then lets the program go on. */
void __ubsan_on_report(void) { seltzer_tell(SELTZER_REPORTED); }

/* AddressSanitizer, if it is there, keeps the first signals of the list below, and says where they strike. */
SELTZER_WEAK int __asan_report_present(void);
enum { SELTZER_ASAN_SIGNALS = 3 };

static void seltzer_begin(const struct seltzer_test *test) {
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGALRM};
    size_t i;
    for (i = __asan_report_present ? SELTZER_ASAN_SIGNALS : 0; i < sizeof faults / sizeof *faults; i++)
        (void)signal(faults[i], seltzer_fail);
    alarm(SELTZER_TEST_SECONDS);
    seltzer_next = test->values;
    if (!freopen("/dev/null", "r", stdin) || (test->output && dup2(fileno(seltzer_output), STDOUT_FILENO) < 0)) abort();
    (void)setvbuf(stdout, NULL, _IONBF, 0);
}

static int seltzer_has_changed(const struct seltzer_test *test, int status) {
    size_t size = 0;
    int byte, differs = 0;
    if (test->status >= 0 && status != test->status) {
        (void)fprintf(stderr, "%s: the exit status is %d, expected %d\n", test->name, status, test->status);
        return 1;
    }
    for (rewind(seltzer_output); test->output && (byte = getc(seltzer_output)) != EOF; size++)
        differs |= size >= test->output_size || (char)byte != test->output[size];
    if (!differs && size == test->output_size) return 0;
    (void)fprintf(stderr, "%s: expected the output\n%s\nbut it is\n", test->name, test->output);
    for (rewind(seltzer_output); (byte = getc(seltzer_output)) != EOF;) (void)putc(byte, stderr);
    (void)putc('\n', stderr);
    return 1;
}

/* Returns why a test failed, or zero. */
static int seltzer_await(const struct seltzer_test *test, pid_t child) {
    int status = 0, byte, failure = 0, has_read = !*test->values;
    FILE *news = fdopen(seltzer_news[0], "r");
    close(seltzer_news[1]);
    while ((byte = getc(news)) != EOF) {
        if (byte == SELTZER_HAS_READ)
            has_read = 1;
        else if (!failure)
            failure = byte;
    }
    (void)fclose(news);
    waitpid(child, &status, 0);
    if (failure || WIFSIGNALED(status)) return failure ? failure : WTERMSIG(status);
    if (!has_read) return SELTZER_READ_NOTHING;
    return seltzer_has_changed(test, WEXITSTATUS(status)) ? SELTZER_CHANGED : 0;
}

static void seltzer_describe(const char *name, int failure) {
    if (failure == SELTZER_REPORTED)
        (void)fprintf(stderr, "FAIL %s: reported by a sanitizer\n", name);
    else if (failure == SELTZER_READ_NOTHING)
        (void)fprintf(stderr, "FAIL %s: the program ended before it read any of the test\n", name);
    else if (failure == SELTZER_CHANGED)
        (void)fprintf(stderr, "FAIL %s: the program behaves otherwise\n", name);
    else
        (void)fprintf(stderr, "FAIL %s: signal %d\n", name, failure);
}

__attribute__((constructor(101))) static void seltzer_run_tests(void) {
    int count, failed = 0;
    for (count = 0; seltzer_test(count)->name; count++) {
        const pid_t child = (seltzer_output = tmpfile()) && pipe(seltzer_news) == 0 ? fork() : -1;
        int ending;
        if (child < 0) abort();
        if (child == 0) {
            seltzer_begin(seltzer_test(count));
            return;
        }
        ending = seltzer_await(seltzer_test(count), child);
        if (ending) seltzer_describe(seltzer_test(count)->name, ending);
        failed += ending != 0;
        (void)fclose(seltzer_output);
    }
    (void)fprintf(stderr, "%d of %d tests passed\n", count - failed, count);
    _exit(failed > 0);
}

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static int test_failures;

static void test_fail(int line, const char *what) {
    test_failures++;
    (void)fprintf(stderr, "%s:%d: %s", __FILE__, line, what);
}

#define REQUIRE(holds) ((holds) ? (void)0 : (test_fail(__LINE__, #holds " does not hold\n"), _exit(1)))

#define EXPECT_INT(actual, expected) test_int(__LINE__, #actual, (long long)(actual), (long long)(expected))
static void test_int(int line, const char *what, long long actual, long long expected) {
    if (actual == expected) return;
    test_fail(line, what);
    (void)fprintf(stderr, " is %lld, expected %lld\n", actual, expected);
}

#define EXPECT_REAL(actual, expected) test_real(__LINE__, #actual, (double)(actual), expected)
static void test_real(int line, const char *what, double actual, double expected) {
    if (actual == expected || (actual != actual && expected != expected)) return;
    test_fail(line, what);
    (void)fprintf(stderr, " is %.17g, expected %.17g\n", actual, expected);
}

#define EXPECT_POINTER(actual, expected) test_pointer(__LINE__, #actual, actual, #expected, expected)
static void test_pointer(int line, const char *what, const void *actual, const char *name, const void *expected) {
    if (actual == expected) return;
    test_fail(line, what);
    (void)fprintf(stderr, " is %p, expected %s, which is %p\n", actual, name, expected);
}

static void test_quote(const unsigned char *bytes, size_t size) {
    (void)fputs(bytes ? "\"" : "NULL", stderr);
    for (; bytes && size > 0; bytes++, size--)
        (void)fprintf(stderr, *bytes < ' ' || *bytes > '~' ? "\\%03o" : "%c", *bytes);
    (void)fputs(bytes ? "\"" : "", stderr);
}

#define EXPECT_BYTES(actual, expected, size) test_bytes(__LINE__, #actual, actual, size, expected, size)
static void test_bytes(int line, const char *what, const void *actual, size_t size, const char *expected,
                       size_t expected_size) {
    if (actual && size == expected_size && memcmp(actual, expected, size) == 0) return;
    test_fail(line, what);
    (void)fputs(" is ", stderr);
    test_quote(actual, size);
    (void)fputs(", expected ", stderr);
    test_quote((const unsigned char *)expected, expected_size);
    (void)fputs("\n", stderr);
}

#define EXPECT_STRING(actual, expected) test_string(__LINE__, #actual, actual, expected)
static void test_string(int line, const char *what, const void *actual, const char *expected) {
    test_bytes(line, what, actual, actual ? strlen(actual) : 0, expected, strlen(expected));
}

static void *test_copy(const void *from, size_t size, size_t room) { return memcpy(calloc(1, room), from, size); }

#define RUN(test) test_run(#test, test)
/* Each test has a process of its own, so that a crash or a change to a global does not touch the others. */
static int test_run(const char *name, void (*test)(void)) {
    enum { SECONDS = 10 };
    int status = 0;
    const pid_t child = fork();
    if (child == 0) {
        alarm(SECONDS);
        test();
        exit(test_failures > 0);
    }
    if (waitpid(child, &status, 0) == child && status == 0) return 1;
    (void)fprintf(stderr, WIFSIGNALED(status) ? "FAIL %s: signal %d\n" : "FAIL %s\n", name, WTERMSIG(status));
    return 0;
}

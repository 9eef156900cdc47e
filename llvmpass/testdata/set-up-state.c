// Its set-up leaves state of every kind, which each run shows and then spoils. The last two numbers are the time of
// the set-up, which is the same if that ran once, and the process, which is the same if no run forks.
#define _GNU_SOURCE
#include "harness.h"
#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static int counter, large[100000], descriptor;
static char *small, *table, *giant, *mapped, *common, *path;
static FILE *stream, *unread, *device;
static struct timespec start;

static void on_signal(int number) {}
static void at_exit(void) { SHOW(start.tv_nsec), SHOW(getpid()); }

__attribute__((constructor)) static void construct(void) {
    for (int i = 0; i < 3000000; i++) counter += i % 3; // more steps than a run has
    large[50000] = 5;
    clock_gettime(CLOCK_MONOTONIC, &start);
    atexit(at_exit);
}

static void by_hand(void) { counter++; }
__attribute__((used, section(".init_array"))) static void (*const listed)(void) = by_hand;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    small = strdup("small");
    table = calloc(3 << 20, 1); // more memory than a run has
    giant = malloc(40 << 20);
    mapped = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    common = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    table[2 << 20] = giant[30 << 20] = mapped[5000] = common[7] = 9;
    path = realpath("/usr/..", NULL);
    setlocale(LC_ALL, "C.UTF-8");
    setenv("WORDS", "one two", 1);
    srand(42);
    rand();
    signal(SIGUSR1, on_signal);
    stream = tmpfile();
    unread = tmpfile();
    device = fopen("/dev/zero", "r");
    for (int i = 0; i < 5000; i++) fprintf(stream, "%d\n", i);
    rewind(stream);
    fgetc(stream);
    descriptor = fileno(unread);
    write(descriptor, "abcdef", 6);
    lseek(descriptor, 2, SEEK_SET);
    errno = EDOM;
    return 0;
}

int main(int argc, char **argv) {
    LLVMFuzzerInitialize(&argc, &argv);
    SHOW(errno);
#ifndef WITHOUT_SELTZER
    if (__VERIFIER_nondet_int()) getppid();
#endif
    SHOW(argc++), SHOW(counter++), SHOW(large[50000]++), SHOW(small[0]++), SHOW(path[0]++);
    SHOW(table[2 << 20]++), SHOW(giant[30 << 20]++), SHOW(mapped[5000]++), SHOW(common[7]++);
    SHOW(rand()), SHOW(MB_CUR_MAX), SHOW(strlen(getenv("WORDS"))), SHOW(*strtok(getenv("WORDS"), " "));
    SHOW(signal(SIGUSR1, SIG_IGN) == on_signal);
    long sum = 0;
    for (int number; fscanf(stream, "%d", &number) == 1;) sum += number;
    SHOW(sum), SHOW(fgetc(device)), SHOW(fgetc(unread)), SHOW(write(descriptor, "more", 4)), SHOW(lseek(descriptor, 0, SEEK_END));
    SHOW(fstat(descriptor, (struct stat *)(table + (1 << 20))));
    small = realloc(small, 100);
    SHOW(small[1]);
    free(path), free(table), free(giant);
    return 0;
}

// Reads its own source and its options, and leaves files open and the options half read.
#include "harness.h"
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <unistd.h>

static void read_files(void) {
    static char large[100000];
    SHOW(fopen("/no/such/file", "r") == NULL && errno == ENOENT);
    SHOW(open("/no/such/file", O_RDONLY));
    FILE *stream = fopen(SOURCE_FILE, "r");
    SHOW(fgetc(stream));
    SHOW(ungetc('x', stream));
    SHOW(fread(large + 80000, 1, 8192, stream));
    SHOW(large[80000] + large[80003]);
    SHOW(fclose(stream));
    const int descriptor = open(SOURCE_FILE, O_RDONLY);
    SHOW(large[40003]);
    SHOW(read(descriptor, large + 40000, 10));
    SHOW(large[40003]);
    SHOW(fopen(SOURCE_FILE, "r") != NULL);
    SHOW(getchar());
    SHOW(ungetc('y', stdin));
}

static void read_options(void) {
    static const struct option longs[] = {{"size", required_argument, NULL, 's'}, {0}};
    char *words[] = {"tool", "-a", "file", "--size=7", "-b", "9", "-z", "-aaa", NULL};
    SHOW(optind);
    SHOW(opterr);
    opterr = 0;
    for (int i = 0; i < 5; i++) {
        SHOW(getopt_long(8, words, "ab:", longs, NULL));
        SHOW(optind);
        SHOW(optarg ? *optarg : 0);
    }
}

int main(void) {
    read_files();
    read_options();
    SHOW(getpid());
    return 0;
}

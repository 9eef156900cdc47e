// Opens the file that its first value chooses.
#include "harness.h"
#include <stdio.h>

int main(void) {
    static const char *const paths[] = {"not-random.txt", "/dev/null", "/dev/urandom", "/usr/../proc/self/maps"};
    fclose(fopen(paths[0], "w"));
    return fgetc(fopen(paths[__VERIFIER_nondet_int()], "r"));
}

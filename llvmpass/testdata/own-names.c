#include "harness.h"

// Each of these names also belongs to libc, and the runtime uses the functions.
int stdout = 5;
int read(int x) { return x + 1; }
int malloc(int x) { return x + 2; }
void *memcpy(void *to, const void *from, __SIZE_TYPE__ size) { return 0; }
int __VERIFIER_nondet_uint(void) { return 9; }

int main(int argc, char **argv) {
    struct { int values[100]; } first = {{7}}, second = first;
    SHOW(stdout), SHOW(read(1)), SHOW(malloc(1)), SHOW(second.values[0]), SHOW(__VERIFIER_nondet_uint());
    SHOW(argc), SHOW(argv[argc]);
}

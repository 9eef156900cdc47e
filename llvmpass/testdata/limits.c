#include "harness.h"

#include <stdlib.h>

int descend(int depth) { return depth ? descend(depth - 1) : 0; }

int main(void) {
    int rounds = __VERIFIER_nondet_int(), depth = __VERIFIER_nondet_int(), bytes = __VERIFIER_nondet_int();
    while (rounds--) {}
    descend(depth);
    char *block = malloc(bytes + 1);
    if (block) block[bytes] = 1;
}

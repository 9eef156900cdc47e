#include "harness.h"

static count = 2;
twice(x) char x; { return x * count; }

main() {
    int *pointer = 5;
    SHOW(later(twice(__VERIFIER_nondet_short())) + (int)pointer);
    return;
}

later(x) { return x + 1; }

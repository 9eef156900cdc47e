// A plain build reads a value that it stores, and not one that it casts to void.
#include "harness.h"

int main(void) {
    int **nowhere = 0;
    if (__VERIFIER_nondet_int()) {
        const int unused = **nowhere;
    }
    (void)(**nowhere + 1);
    return 0;
}

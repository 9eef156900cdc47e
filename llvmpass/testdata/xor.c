#include "harness.h"

int main(void) {
    int x = __VERIFIER_nondet_int();
    if ((x ^ 5) == 1) return 1;
    if (x == 2) return 2;
}

#include "harness.h"

int main(void) {
    int a = __VERIFIER_nondet_int(), b = __VERIFIER_nondet_int();
    int unused = a / b;
    return 0;
}

#include "harness.h"

int main(void) {
    const int rounds = __VERIFIER_nondet_int();
    for (int i = 0; i < rounds; i++) {}
    return 0;
}

#include "harness.h"

int main(void) {
    switch (__VERIFIER_nondet_int()) {
    case 10: return 1;
    case -20: return 2;
    case 30: return 3;
    default: return 0;
    }
}

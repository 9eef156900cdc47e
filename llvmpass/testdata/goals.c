#include "harness.h"

int main(void) {
    int x = __VERIFIER_nondet_int();
    if (x == 1) x = 5;
    else if (x == 2) x = 6;
    x = x > 5 ? 1 : 0;
    while (x--) {}
    if (0) x = 7;
    return 0;
}

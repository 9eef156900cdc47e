#include "harness.h"

void litter(int x) { volatile int junk[64]; for (int i = 0; i < 64; i++) junk[i] = x; }
int uninitialised(void) { int local; return local; }

int main(void) {
    int x = __VERIFIER_nondet_int();
    SHOW(x + 1 > x), SHOW(x * 2 / 2), SHOW(1 << (x & 63));
    float real = 1;
    *(int *)&real = 0;
    SHOW(real);
    SHOW(uninitialised());
    litter(x);
}

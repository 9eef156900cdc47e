#include "harness.h"

unsigned long long __VERIFIER_nondet_ulonglong(void);
float __VERIFIER_nondet_float(void);

int main(void) {
    int a = __VERIFIER_nondet_int() < -5;
    int b = (unsigned)__VERIFIER_nondet_int() > 7u;
    int c = __VERIFIER_nondet_ulonglong() == 0xfffffffffffffff1;
    int d = __VERIFIER_nondet_float() >= 1.5f;
    return a + b + c + d;
}

#include "harness.h"

float __VERIFIER_nondet_float(void);
double __VERIFIER_nondet_double(void);
void *__VERIFIER_nondet_pointer(void);

int main(void) {
    SHOW(__VERIFIER_nondet_float() * 4), SHOW(__VERIFIER_nondet_double() * 4), SHOW(__VERIFIER_nondet_pointer());
#ifdef __SIZEOF_INT128__
    __int128 __VERIFIER_nondet_int128(void), wide = __VERIFIER_nondet_int128();
    SHOW(wide), SHOW(wide >> 64);
#endif
}

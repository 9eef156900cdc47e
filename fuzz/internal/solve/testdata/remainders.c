/* Three remainders of one whole number. Mending one breaks the others, and SMT has no fmod. */
#include <math.h>
void reach_error(void) {}
double __VERIFIER_nondet_double(void);
int __VERIFIER_nondet_int(void);

int main(void) {
    double x = __VERIFIER_nondet_double();
    int shift = __VERIFIER_nondet_int();
    if (!(x < 0 && x > -1e12) || floor(x) != x || shift < 500 || shift % 97 != 11) return 0;
    if (fmod(x, 1009) == -13 && fmod(x, 1013) == -700 && fmod(x - shift, 12.5) == -3.5) reach_error();
    return 0;
}

// The shortest way to the error reads standard input, which holds the test under TestCov.
#include <stdio.h>
extern int __VERIFIER_nondet_int(void);
void reach_error(void) {}

int main(void) {
    if (__VERIFIER_nondet_int() != 5) getchar();
    if (__VERIFIER_nondet_int() == 0) reach_error();
}

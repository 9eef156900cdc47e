// TestCov saves no coverage at this ending, so a test must stop before its last value.
#include <stdlib.h>
#include <unistd.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
    int kind = 0;
    if (__VERIFIER_nondet_int() == 1) kind = 1;
    __VERIFIER_nondet_int();
    ENDING;
    return kind;
}

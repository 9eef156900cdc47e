/* 200 values must each pass a narrow assumption, far from the values that are tried first. */
#include "../task.h"

int main(void) {
    for (int i = 0; i < 200; i++) {
        int value = __VERIFIER_nondet_int();
        __VERIFIER_assume(value >= 70000 + 1000);
        __VERIFIER_assume(value <= 70000 + 1009);
    }
    reach_error();
    return 0;
}

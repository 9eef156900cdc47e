// Nearly every input takes the last branch by luck. Only a few take each side of it whatever the stack holds.
#include "task.h"
int main(void) {
    int flag, x = __VERIFIER_nondet_int();
    if (x / 4 == 1000) flag = x & 1;
    __VERIFIER_nondet_int();
    if (flag) return 1;
    return 0;
}

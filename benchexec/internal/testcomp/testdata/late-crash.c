/* Every run that goes to its end dies of a signal, after the branches and one more value. */
#include "task.h"

int main(void) {
    int count = 0;
    if (__VERIFIER_nondet_int() == 1234) count++;
    *(volatile int *)0 = __VERIFIER_nondet_int();
    return count;
}

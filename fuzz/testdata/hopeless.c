/* Almost every run turns into an endless loop, from which the error cannot be reached. */
#include "task.h"

int main(void) {
    unsigned value = __VERIFIER_nondet_int();
    if (value * value % 4 != 2)
        for (;;) {
        }
    reach_error();
    return 0;
}

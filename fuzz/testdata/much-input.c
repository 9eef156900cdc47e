#include "task.h"

int main(void) {
    if (__VERIFIER_nondet_int() != 5) return 0;
    for (int i = 0; i < 20000; i++) __VERIFIER_nondet_longlong();
    reach_error();
    return 0;
}

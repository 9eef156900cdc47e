#include "task.h"

int main(void) {
    if (__VERIFIER_nondet_int() != 5) return 0;
    for (int i = 0; i < 100000; i++) {}
    reach_error();
    return 0;
}

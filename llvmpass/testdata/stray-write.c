#include "harness.h"

int cells[4];

int main(void) {
    SHOW(cells[0]);
    cells[__VERIFIER_nondet_int()] = -1;
    return 0;
}

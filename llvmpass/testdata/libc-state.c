#include "harness.h"

#include <stdlib.h>

int main(void) {
    SHOW(__VERIFIER_nondet_int() + (getenv("LEFT_BY_A_RUN") != 0));
    setenv("LEFT_BY_A_RUN", "yes", 1);
}

#include "harness.h"

#include <assert.h>
#include <stdlib.h>
#include <unistd.h>

void reach_error(void) { assert(0); }
int descend(int depth) { return descend(depth + 1) + 1; }

int main(void) {
    switch (__VERIFIER_nondet_int()) {
    case 0: return 3;
    case 1: exit(4);
    case 2: __VERIFIER_assume(0); abort();
    case 3: abort();
    case 4: reach_error();
    case 5: return *(volatile int *)0;
    case 6: for (;;) {}
    case 7: for (;;) __VERIFIER_nondet_int();
    case 8: return descend(0);
    case 9: for (;;) pause();
    }
}

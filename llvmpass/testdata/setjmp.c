#include "harness.h"

#include <setjmp.h>

jmp_buf start;
void leave(void) { longjmp(start, 1); }

int main(void) {
    int total = 0;
    if (!setjmp(start)) {
        total += __VERIFIER_nondet_int();
        leave();
    }
    SHOW(total);
}

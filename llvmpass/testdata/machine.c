#include "harness.h"

#include <stdlib.h>

int state;

// Inputs move a machine whose state lies in a global, on the heap and on the stack.
int main(void) {
    int *sum = calloc(1, sizeof *sum), last = 0;
    for (int round = 0; round < 12; round++) {
        for (volatile int delay = 0; delay < 2000; delay++) {}
        int x = __VERIFIER_nondet_int() & 3;
        if (x == state % 4) state++;
        *sum += x;
        if (round == 11 && x == last) SHOW(1);
        last = x;
    }
    switch (state) { case 1: break; case 2: break; case 3: break; case 4: break; default: return 1; }
    if (*sum % 3) return 2;
    return 0;
}

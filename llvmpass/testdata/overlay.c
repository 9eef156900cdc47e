// Functions that share a static local, a table of callbacks and a table of labels, whichever of them are optimized.
#include "harness.h"

static int total;

static int counted(int x) {
    static int calls;
    return x > 10 ? ++calls : --calls;
}

static int twice(int x) { return 2 * x; }

static int nested(int x) { return x <= 0 ? counted(total) : nested(x - 7) + twice(x); }

static int jumping(int x) {
    static void *const labels[] = {&&even, &&odd};
    goto *labels[x & 1];
odd:
    return x < 20 ? counted(x) : 3;
even:
    return 4;
}

static int (*const callbacks[])(int) = {counted, twice, nested, jumping};

int main(void) {
    for (int i = 0; i < 6; i++) {
        const int choice = __VERIFIER_nondet_int();
        total += callbacks[choice & 3](choice >> 2 & 31);
        SHOW(total + (callbacks[choice & 3] == nested));
    }
    return 0;
}

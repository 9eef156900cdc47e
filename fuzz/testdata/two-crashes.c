// Neither crash has a branch of its own. The last branch cannot be taken, which keeps the search going.
#include "task.h"
int main(void) {
    int cell = 0, *pointers[] = {&cell, &cell, &cell, 0};
    int x = __VERIFIER_nondet_int();
    *pointers[x & 3] = 100 / (x - 4);
    if (cell > 100) return 1;
    return 0;
}

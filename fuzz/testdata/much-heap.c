#include "task.h"

void *malloc(__SIZE_TYPE__ size);

int main(void) {
    if (__VERIFIER_nondet_int() != 5) return 0;
    malloc(3 << 20);
    reach_error();
    return 0;
}

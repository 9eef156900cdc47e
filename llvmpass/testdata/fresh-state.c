#include "harness.h"

#include <errno.h>
#include <stdlib.h>

int counter = 10, zeroed;
char large[1 << 22];

int main(void) {
    static int calls;
    int *block = malloc(64), *cleared = calloc(16, sizeof(int)), index = __VERIFIER_nondet_int();
    SHOW(counter++), SHOW(zeroed++), SHOW(calls++), SHOW(large[3 << 20]), SHOW(cleared[5]++), SHOW(errno);
    SHOW(block), SHOW(block[5]++), SHOW(rand());
    large[3 << 20] = 1;
    errno = EDOM;
    return block[index];
}

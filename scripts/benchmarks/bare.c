// The limit: the uninstrumented program in a loop over ready inputs, for as many seconds as argv[1] says.
#include "driver.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

// Too many for the branch predictor to learn, and few enough to stay in the cache.
enum { INPUT_COUNT = 4096 };

int main(int argc, char **argv) {
    static unsigned char inputs[INPUT_COUNT][INPUT_BYTES];
    for (int i = 0; i < INPUT_COUNT; i++)
        for (int j = 0; j < INPUT_BYTES; j++) inputs[i][j] = (unsigned char)rand();
    const clock_t deadline = (argc > 1 ? strtol(argv[1], NULL, 10) : 1) * CLOCKS_PER_SEC;
    long long executions = 0;
    for (; clock() < deadline; executions += INPUT_COUNT)
        for (int i = 0; i < INPUT_COUNT; i++) execute(inputs[i], INPUT_BYTES);
    printf("executions: %lld\n", executions);
    return 0;
}

// libFuzzer calls the program again and again, and resets nothing in between.
#include "driver.h"

int LLVMFuzzerTestOneInput(const unsigned char *input, size_t size) {
    execute(input, size);
    return 0;
}

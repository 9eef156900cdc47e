// libFuzzer and AFL++ call the program again and again, and reset nothing in between.
#include "driver.h"

int LLVMFuzzerTestOneInput(const unsigned char *input, size_t size) {
    execute(input, size);
    return 0;
}

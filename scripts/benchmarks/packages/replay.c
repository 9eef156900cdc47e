// Runs a libFuzzer harness once, on standard input, in a block of exactly that size.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
__attribute__((weak)) int LLVMFuzzerInitialize(int *argc, char ***argv);

int main(int argc, char **argv) {
    static uint8_t input[16384];
    size_t size = fread(input, 1, sizeof input, stdin);
    if (LLVMFuzzerInitialize) LLVMFuzzerInitialize(&argc, &argv);
    uint8_t *block = malloc(size);
    LLVMFuzzerTestOneInput(memcpy(block, input, size), size);
    free(block);
    return 0;
}

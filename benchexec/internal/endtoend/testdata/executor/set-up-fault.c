// The set-up overflows a block.
#include <stdint.h>
#include <stdlib.h>
static char *table;
int LLVMFuzzerInitialize(int *argc, char ***argv) {
  table = malloc(8);
  for (int i = 0; i <= 8; i++) table[i] = 1; // FAULT
  return 0;
}
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) { return table[0] - 1; }

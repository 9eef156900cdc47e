// A harness must leave its input as it is.
#include <stdint.h>
#include <stddef.h>
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) { // FAULT
  if (n > 1 && d[0] == ' ') *(uint8_t *)d = 0;
  return 0;
}

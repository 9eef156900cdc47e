// A count from the input asks for more memory than the limit.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) {
  uint32_t count;
  if (n < 5 || d[0] != 'T') return 0;
  memcpy(&count, d + 1, 4);
  free(malloc(16 * (size_t)count)); // FAULT
  return 0;
}

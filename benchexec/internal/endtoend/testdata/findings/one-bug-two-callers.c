// ONE finding: the helper overruns a buffer of its own, whoever calls it.
#include <stdint.h>
#include <string.h>
static int copy(const uint8_t *d, size_t n) {
  char word[8];
  memcpy(word, d, n < 12 ? n : 12); // FAULT
  return word[0];
}
static int name(const uint8_t *d, size_t n) { return copy(d, n); }
static int title(const uint8_t *d, size_t n) { return copy(d, n); }
int seen;
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) {
  if (n > 1) seen = d[0] == 'N' ? name(d, n) : title(d, n);
  return 0;
}

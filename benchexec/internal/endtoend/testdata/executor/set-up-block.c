// An input frees a block of the set-up, and then uses it.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
static char *name;
int LLVMFuzzerInitialize(int *argc, char ***argv) {
  name = strdup("name");
  return 0;
}
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) {
  if (n > 0 && d[0] == 'F') free(name);
  return name[0] & 0; // FAULT
}

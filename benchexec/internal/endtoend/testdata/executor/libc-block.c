// Overflows a block that libc has made for it.
#define _GNU_SOURCE
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) {
  char *path = NULL;
  if (asprintf(&path, "/%s", "usr") < 0) return 0;
  if (n > 0 && d[0] == 'P') path[5] = 0; // FAULT
  free(path);
  return 0;
}

// The solver follows standard input through read and fread, from the state that a constructor left.
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static unsigned factor;
__attribute__((constructor)) static void choose(void) { factor = 2654435761u; }
int main(void) {
  unsigned a = 0, b = 0;
  if (read(0, &a, 4) != 4 || fread(&b, 4, 1, stdin) != 1) return 0;
  if (((a ^ a >> 15) * factor ^ 0x1234567) + 1 == 1 && (b ^ b >> 13) * factor == a) abort(); // FAULT
  return 0;
}

// A constructor that takes more steps than a run has, in a program that reads standard input.
#include <stdlib.h>
#include <unistd.h>
static unsigned table[256];
__attribute__((constructor)) static void fill(void) {
  for (unsigned i = 0; i < 30000000; i++) table[i % 256] = i % 256 * 3;
}
int main(void) {
  unsigned char bytes[4];
  if (read(0, bytes, 4) == 4 && bytes[0] == 'o' && bytes[1] == 'k' && table[bytes[2]] == 300) abort(); // FAULT
  return 0;
}

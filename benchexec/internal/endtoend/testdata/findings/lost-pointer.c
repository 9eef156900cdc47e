// valid-memtrack: the only pointer to a block is overwritten.
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);
int *kept;
int main(void) {
  kept = malloc(4); // FAULT
  if (__VERIFIER_nondet_int() == 9) kept = NULL;
  return 0;
}

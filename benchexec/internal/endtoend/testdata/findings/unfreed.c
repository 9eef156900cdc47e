// valid-memcleanup: a block that is still reachable is not freed. The buffer of stdout is libc's.
#include <stdio.h>
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);
int *kept;
int main(void) {
  kept = malloc(4); // FAULT
  puts("start");
  if (__VERIFIER_nondet_int() != 9) free(kept);
  return 0;
}

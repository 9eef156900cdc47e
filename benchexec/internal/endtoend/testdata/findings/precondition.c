// Correct: the assertion states what a caller must pass.
#include <assert.h>
int half(int even) {
  assert(even % 2 == 0);
  return even / 2;
}

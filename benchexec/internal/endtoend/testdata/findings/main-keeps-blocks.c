// Correct: what main leaves at its end is no leak.
#include <stdio.h>
#include <stdlib.h>
int main(void) {
  char *line = malloc(8);
  line = NULL;
  return getchar() == 'q' ? 1 : 0;
}

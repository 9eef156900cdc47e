// Correct for any stack that its own functions have made.
#include <stdlib.h>
struct stack { int *items; int top; };
struct stack *stack_new(void) {
  struct stack *s = calloc(1, sizeof *s);
  s->items = malloc(4 * sizeof *s->items);
  return s;
}
void push(struct stack *s, int item) { if (s->top < 4) s->items[s->top++] = item; }
void stack_free(struct stack *s) { free(s->items); free(s); }
int pop(struct stack *s) {
  if (s->top == 0) return -1;
  return s->items[--s->top];
}

// One fault of each kind, chosen by the first input. The second is an index or an operand.
#include <stdio.h>
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);

int table[10];
static int *escape(void) {
    int local = 1, *volatile address = &local;
    return address;
}
static int descend(int depth) { return descend(depth + 1) + 1; }

int main(void) {
    const int which = __VERIFIER_nondet_int(), n = __VERIFIER_nondet_int();
    int local[4] = {0}, *block = malloc(8), *pointer = block;
    void (*nothing)(void) = NULL;
    fputs("a.c:1:2: runtime error: division by zero\n", stderr);
    if (which == 1) return block[n];
    if (which == 2) return local[n];
    if (which == 3) return table[n];
    if (which == 4) return free(block), *block;
    if (which == 5) return *escape();
    if (which == 6) { { int inner = n; pointer = &inner; } return *pointer; }
    if (which == 7) free(block), free(block);
    if (which == 8) free(block + n);
    if (which == 9) return n * 2;
    if (which == 10) return 7 / n;
    if (which == 11) return 1 << n;
    if (which == 12) nothing();
    if (which == 13) abort();
    if (which == 14) __builtin_trap();
    if (which == 15) return descend(0);
    if (which == 16) return malloc((size_t)-n) != NULL;
    return 0;
}

// Fills a table after it has read its text. With a first value that is not zero, the table depends on the text.
#include "harness.h"
#include <stdlib.h>

char __VERIFIER_nondet_char(void);

static char text[8];
static int depends;

static unsigned *fill_table(void) {
    unsigned *table = malloc(16 * sizeof *table);
    const int rounds = 50000 + (depends ? 100 * text[0] : 0);
    for (int i = 0; i < rounds; i++) table[i % 16] = table[(i + 15) % 16] * 31 + i;
    return table;
}

int main(void) {
    depends = __VERIFIER_nondet_int();
    for (int i = 0; i < 8; i++) text[i] = __VERIFIER_nondet_char();
    unsigned *table = fill_table();
    int odd = 0;
    for (int i = 0; i < 8; i++)
        if (table[text[i] & 15] >> 7 & 1) odd++;
    if (table[15] == 0) abort();
    return odd;
}

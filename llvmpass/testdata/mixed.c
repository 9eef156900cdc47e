#include "harness.h"

#include <stdlib.h>
#include <string.h>
double __VERIFIER_nondet_double(void);

struct node { int value; struct node *next; } *list;
int depth(struct node *node) { return node ? 1 + depth(node->next) : 0; }

int main(void) {
    char word[4] = "";
    for (int i = 0; i < 6; i++) {
        int x = __VERIFIER_nondet_int();
        switch (x & 7) {
        case 0: list = memcpy(malloc(sizeof *list), &(struct node){x, list}, sizeof *list); break;
        case 1: SHOW(100 / (x >> 3 & 3)); break;
        case 2: word[i % 3] = x; break;
        case 3: if (__VERIFIER_nondet_double() * 3 + 1 < x) exit(1); break;
        case 4: if (!strcmp(word, "\2") || (x ^ i) > 9) abort(); break;
        case 5: SHOW(list->value); break;
        default: SHOW(depth(list) << x % 40);
        }
    }
}

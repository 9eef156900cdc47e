#include "harness.h"

int positive(int x) { return x > 0; }
int indirectly(int x) { return positive(x); }

int main(void) {
    int x = 2;
again:
    positive(x);
    indirectly(x);
    positive(x);
    if (--x) goto again;
}

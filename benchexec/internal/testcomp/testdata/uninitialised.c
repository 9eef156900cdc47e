/* Which branch is taken depends on what the stack happens to hold. */
#include "task.h"

int main(void) {
    int length = __VERIFIER_nondet_int();
    if (length < 1 || length > 100) return 0;
    char text[length];
    if (text[0] != 0) return 1;
    return 2;
}

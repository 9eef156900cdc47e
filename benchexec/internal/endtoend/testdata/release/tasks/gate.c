#include <assert.h>
int __VERIFIER_nondet_int(void);
void reach_error(void) { assert(0); }

int main(void) {
    int key = __VERIFIER_nondet_int();
    if (key < 0) return 1;
    if (key == 4711) reach_error();
    return 0;
}

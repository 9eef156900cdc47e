// Every run reads past a block before it may free that twice.
#include <stdlib.h>
extern int __VERIFIER_nondet_int(void);

int main(void) {
    char *block = calloc(4, 1);
    const int past = block[4];
    free(block);
    if (__VERIFIER_nondet_int() == 42) free(block);
    return past;
}

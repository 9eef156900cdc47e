/* The word is never compared with anything: only its hash is. */
#include "../task.h"

static unsigned hash(const char *word) {
    unsigned sum = 2166136261u;
    while (*word) sum = (sum ^ *word++) * 16777619u;
    return sum;
}

int main(void) {
    char word[16] = {0};
    for (int i = 0; i < 15; i++) word[i] = __VERIFIER_nondet_char();
    if (hash(word) == hash("rollback")) reach_error();
    return 0;
}

/* Many words go through one comparison, so the number of equal letters says little about the best
 * of them. And of all the zeroes in the input, only one ends that word too early. */
#include "../task.h"
int strcmp(const char *left, const char *right);

enum { WORDS = 40, LETTERS = 24 };

int main(void) {
    char words[WORDS][LETTERS + 1] = {0};
    for (int word = 0; word < WORDS; word++)
        for (int i = 0; i < LETTERS; i++) words[word][i] = __VERIFIER_nondet_char();
    for (int word = 0; word < WORDS; word++)
        if (strcmp(words[word], "sparkling-mineral-water") == 0) reach_error();
    return 0;
}

/* A tool in the manner of cat. Only a name that opens leads on, and later names pass the same comparisons. */
#include "task.h"
#include <stdio.h>

enum { NAMES = 3, LETTERS = 10 };

int main(void) {
    char names[NAMES][LETTERS + 1] = {0};
    for (int name = 0; name < NAMES; name++)
        for (int i = 0; i < LETTERS; i++) names[name][i] = __VERIFIER_nondet_char();
    for (int name = 0; name < NAMES; name++) {
        FILE *file = fopen(names[name], "r");
        if (file && fgetc(file) != EOF) reach_error();
        if (file) fclose(file);
    }
    return fclose(stdin);
}

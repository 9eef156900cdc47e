// The error lies in code that reads a file, whose name is an input.
#include <stdio.h>
extern char __VERIFIER_nondet_char(void);
void reach_error(void) {}

int main(void) {
    char name[11] = {0};
    for (int i = 0; i < 10; i++) name[i] = __VERIFIER_nondet_char();
    FILE *file = fopen(name, "r");
    if (!file) return 0;
    int lines = 0;
    for (int c = getc(file); c != EOF; c = getc(file)) lines += c == '\n';
    if (lines > 2) reach_error();
}

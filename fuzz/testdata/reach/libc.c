/* The error needs libc to act as in a new process: for thread-local variables, for a function with
 * state that is called through a pointer, for files, and for the contents of a reused block. */
#include "../task.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static __thread int runs;

int main(void) {
    if (runs++ > 0 || fopen("no such file", "r") || fgetc(stdin) != EOF) return 0;
    if (fclose(stdin) != 0) return 0;
    long *block = malloc(4 * sizeof *block);
    block[0] = 0;
    block[3] = 7;
    free(block);
    block = malloc(4 * sizeof *block);
    if (block[0] == 0 || block[3] != 7) return 0;
    if (__VERIFIER_nondet_int() != 4242) return 0;
    char *(*volatile split)(char *, const char *) = strtok;
    char words[] = "a b";
    if (split(words, " ") && *split(NULL, " ") == 'b') reach_error();
    return 0;
}

#include "harness.h"

#include <string.h>

// A run that asks for the next token first must not get one of the run before it.
int main(void) {
    static char text[] = "a,b,c";
    if (__VERIFIER_nondet_int()) strtok(text, ",");
    SHOW(*strtok(0, ","));
}

#include "harness.h"

void first(void) {}
void second(void) {}
void (*table[])(void) = {first, second};

int main(void) { table[__VERIFIER_nondet_int()](); }

/* The puzzle with a float in it, which leaves it to Z3. */
#define WEIGHT 1.0f
#include "puzzle.c"

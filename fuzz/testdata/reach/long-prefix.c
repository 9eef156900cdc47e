/* The decision comes after more steps and more values than a run is first allowed. */
#include "../task.h"

int main(void) {
    unsigned sum = 0;
    for (int i = 0; i < 300000; i++) sum += i % 7;
    for (int i = 0; i < 20000; i++) __VERIFIER_nondet_char();
    if (__VERIFIER_nondet_int() == (int)sum) reach_error();
    return 0;
}

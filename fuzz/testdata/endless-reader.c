#include "task.h"

int main(void) {
    for (;;)
        if (__VERIFIER_nondet_int() * 2 == 1) reach_error();
}

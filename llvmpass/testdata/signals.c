#include "harness.h"

#include <signal.h>

volatile int total;
void handle(int number) { total += __VERIFIER_nondet_int(); }

int main(void) {
    // A handler left by an earlier run would show here.
    total = signal(SIGUSR1, handle) != SIG_DFL;
    raise(SIGUSR1);
    SHOW(total);
}

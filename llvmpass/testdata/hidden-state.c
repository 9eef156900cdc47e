// With a first value that is not zero it changes state that no name of a function points to. Else it shows that state.
#include "harness.h"
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <wchar.h>

__attribute__((used, section("counters"))) static int first = 1, second = 2;
extern int __start_counters[], __stop_counters[];

int main(void) {
    volatile double zero = 0;
    volatile float one = 1, tiny = 1e-20f;
#ifndef WITHOUT_SELTZER
    const int change = __VERIFIER_nondet_int();
    if (change == 1) {
        printf("%f", 1 / zero);
        __start_counters[1]++;
        *getenv("SHELL") = '!';
    }
    if (change == 2) localtime(&(time_t){0});
    if (change == 3) __asm__("fldcw %0; ldmxcsr %1" : : "m"((short){0xb7f}), "m"((int){0x5f80}));
    if (change) return 0;
#endif
    volatile float sum = one + tiny;
    const int orientation = fwide(stdout, 0);
    SHOW(sum > 1), SHOW(orientation), SHOW(fetestexcept(FE_DIVBYZERO)), SHOW(tzname[0][0]);
    SHOW(__stop_counters - __start_counters), SHOW(__start_counters[0] + __start_counters[1]);
    SHOW(getenv("SHELL") && *getenv("SHELL") == '!');
}

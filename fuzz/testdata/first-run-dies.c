// The run on all zeroes ends the process by a raw system call.
#include "task.h"
int main(void) {
    int x = __VERIFIER_nondet_int();
    if (x == 0) __asm__ volatile("syscall" : : "a"(231), "D"(0));
    if (x == 77) reach_error();
    return 0;
}

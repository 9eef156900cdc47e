#include <klee/klee.h>

int main(void) {
    int number;
    char text[3];
    klee_make_symbolic(&number, sizeof number, "number");
    klee_make_symbolic(text, sizeof text, "text");
    klee_assume(number > 10);
    const int digit = klee_range(3, 6, "digit");
    number /= number > 10 && digit >= 3 && digit < 6;
    if (text[2] == 'z' && digit == 5) klee_assert(klee_int("other") != number);
    return 0;
}

/* Each operand is an input value or a simple transform of one, and is compared with no constant. */
#include "../task.h"

int main(void) {
    long long key = 0x1234567;
    key *= key;
    long long plain = __VERIFIER_nondet_longlong();
    if (plain != key) return 0;
    if (__VERIFIER_nondet_longlong() + 77 != key * 3) return 0;
    if ((__VERIFIER_nondet_longlong() ^ key) != key * 5) return 0;
    double fraction = key / 7.0;
    if (__VERIFIER_nondet_double() != fraction) return 0;
    int word;
    __VERIFIER_nondet_memory(&word, sizeof word);
    if (word == (int)key) reach_error();
    return 0;
}

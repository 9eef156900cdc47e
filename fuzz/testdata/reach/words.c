/* The comparisons happen in a switch, in libc and in a call through a pointer. */
#include "../task.h"
int strcmp(const char *left, const char *right);
int memcmp(const void *left, const void *right, __SIZE_TYPE__ size);

static void idle(void) {}

int main(void) {
    char word[8] = {0};
    char block[6];
    for (int i = 0; i < 7; i++) word[i] = __VERIFIER_nondet_char();
    for (int i = 0; i < 6; i++) block[i] = __VERIFIER_nondet_char();
    if (strcmp(word, "seltzer") != 0 || memcmp(block, "fi\0zzy", 6) != 0) return 0;
    void (*handlers[64])(void);
    for (int i = 0; i < 64; i++) handlers[i] = i == 45 ? reach_error : idle;
    switch (__VERIFIER_nondet_int()) {
    case 1 << 20:
        return 1;
    case 987654321:
        handlers[__VERIFIER_nondet_int() & 63]();
    }
    return 0;
}

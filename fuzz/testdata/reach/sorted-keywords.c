/* A name is looked up by binary search, in a text whose length is an input, and must stand before a bracket. */
#include "../task.h"

static const char *const names[] = {"abs", "acos", "ceil", "cosh", "floor", "ln", "log10", "pow", "sinh", "sqrt", "tanh"};

static int look_up(const char *name, int length) {
    for (int low = 0, high = 10; low <= high;) {
        const int middle = (low + high) / 2;
        int order = 0;
        for (int i = 0; i < length && order == 0; i++) order = name[i] - names[middle][i];
        if (order == 0) order = -names[middle][length];
        if (order == 0) return middle;
        if (order < 0)
            high = middle - 1;
        else
            low = middle + 1;
    }
    return -1;
}

int main(void) {
    char text[41] = {0};
    const int size = __VERIFIER_nondet_int();
    if (size < 0 || size > 40) return 0;
    for (int i = 0; i < size; i++) text[i] = __VERIFIER_nondet_char();
    int length = 0;
    while (text[length] >= '0' && text[length] <= 'z') length++;
    if (look_up(text, length) == 6 && text[length] == '(' && text[size - 1] == ')') reach_error();
    return 0;
}

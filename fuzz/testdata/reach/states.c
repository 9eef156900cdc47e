/* A lock of 18 steps that a wrong key resets. No comparison shows how far it is open. */
#include "../task.h"

static const int keys[18] = {3, 1, 4, 1, 5, 2, 6, 5, 3, 5, 2, 3, 2, 3, 4, 6, 2, 6};
static const int is_open[19] = {[18] = 1};
static int position;

int main(void) {
    for (;;) {
        int key = __VERIFIER_nondet_int();
        if (key < 1 || key > 6) return 0;
        static const int agrees[11] = {[5] = 1};
        position = (position + 1) * agrees[key - keys[position] + 5];
        if (is_open[position]) {
            reach_error();
            return 0;
        }
    }
}

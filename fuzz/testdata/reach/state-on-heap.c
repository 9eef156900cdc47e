/* A lock of 24 steps whose state is linked on the heap. A log there makes each way to it a state of its own. */
#include "../task.h"
#include <stdlib.h>

struct wheel {
    struct wheel *next;
    int position;
};

struct lock {
    struct wheel *first;
    int stage;
    unsigned log;
};

static const int keys[24] = {3, 1, 4, 1, 5, 2, 6, 5, 3, 5, 2, 3, 2, 3, 4, 6, 2, 6, 4, 3, 3, 1, 2, 5};
static const int agrees[11] = {[5] = 1};
static const int is_open[7][4] = {[6][0] = 1};

static void press(struct lock *lock, int key) {
    struct wheel *low = lock->first->next;
    const int position = (4 * lock->stage + low->position + 1) * agrees[key - keys[4 * lock->stage + low->position] + 5];
    lock->stage = position / 4;
    low->position = position % 4;
    lock->first->position = (lock->first->position + key) % 3;
    lock->log = (31 * lock->log + key) | 1u << 30;
}

int main(void) {
    struct lock *lock = calloc(1, sizeof *lock);
    lock->first = calloc(1, sizeof(struct wheel));
    lock->first->next = calloc(1, sizeof(struct wheel));
    while (!is_open[lock->stage][lock->first->next->position]) {
        int key = __VERIFIER_nondet_int();
        if (key < 1 || key > 6) return 0;
        press(lock, key);
    }
    reach_error();
    return 0;
}

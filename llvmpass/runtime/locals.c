/* Decides what the program finds in locals that it has not initialised: zeroes, or on request the
 * kind of garbage that a real stack holds. Either way it is the same in every run. */
#include "runtime.h"

#include <signal.h>

enum {
    /* Memory is cleared at about this many bytes in the time of a step. */
    LOCAL_BYTES_PER_STEP = 128,
    GARBAGE_WORDS = 512,
};

static uint64_t garbage[GARBAGE_WORDS];

/* A third each of zeroes, small numbers and addresses. */
static void prepare_locals(void) {
    random_state = 0;
    for (int i = 0; i < GARBAGE_WORDS; i++) {
        const uint64_t bits = random_bits();
        garbage[i] = i % 3 == 0 ? bits >> 24 | 0x7full << 40 : (bits % 2) * (bits >> 56);
    }
}

static void choose_locals(bool with_garbage) { __seltzer_garbage = with_garbage ? garbage[0] : 0; }

void __seltzer_clear(char *local, size_t size) {
    /* The first use of a local that does not fit the stack would fault. */
    if (size > STACK_BYTES) end_by_fault(CAUSE_SIGNAL, SIGSEGV, __builtin_return_address(0));
    charge(size / LOCAL_BYTES_PER_STEP);
    if (likely(__seltzer_garbage == 0)) {
        memset(local, 0, size);
        return;
    }
    /* The stack grows down in whole words, so both ends of a block hold what its size decides. */
    size_t from = -round_up(size, sizeof *garbage) % sizeof garbage;
    for (size_t part = 0; size > 0; size -= part, local += part, from = 0) {
        part = lesser(size, sizeof garbage - from);
        memcpy(local, (char *)garbage + from, part);
    }
}

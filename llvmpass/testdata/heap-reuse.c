// Ways to ask for far more memory than is ever in use. The first input chooses one.
#include "harness.h"
#include <malloc.h>
#include <stdlib.h>

enum { KIB = 1024, ROUNDS = 200, BLOCKS = 12 };

static void same_size(void) {
    for (int i = 0; i < ROUNDS; i++) free(malloc(300 * KIB));
}

static void growing_pairs(void) {
    for (int i = 1; i < ROUNDS; i++) {
        char *first = malloc(i * KIB + 8 * KIB), *second = malloc(i * KIB + 8 * KIB);
        free(first);
        free(second);
    }
}

static void shrunk_and_kept(void) {
    for (int i = 0; i < ROUNDS; i++)
        if (!realloc(malloc(300 * KIB), 100)) abort();
}

static void small_in_the_place_of_large(void) {
    for (int i = 0; i < 20; i++) {
        char *large = malloc(300 * KIB), *fence = malloc(8 * KIB);
        free(large);
        if (!fence || !malloc(8 * KIB)) abort();
    }
}

static void aligned(void) {
    for (int i = 0; i < ROUNDS; i++) free(memalign(64 * KIB, 20 * KIB));
}

static void hardly_touched(void) {
    char *block = malloc(500 << 20);
    if (block[400 << 20]++ != 0) abort();
}

// Each block bears its own mark at both ends, which another block in the same place would destroy.
static void at_random(void) {
    static unsigned char *blocks[BLOCKS];
    static size_t sizes[BLOCKS];
    unsigned state = 1;
    for (int round = 0; round < 10 * ROUNDS; round++) {
        state = state * 1103515245 + 12345;
        const unsigned i = (state >> 8) % BLOCKS, size = 1 + (state >> 16) % (40 * KIB), way = state >> 28 & 3;
        if (blocks[i] && (blocks[i][0] != i || blocks[i][sizes[i] - 1] != i)) abort();
        if (way > 1) free(blocks[i]);
        blocks[i] = way == 3 ? memalign(KIB, size) : way == 2 ? malloc(size) : realloc(blocks[i], size);
        if (way < 2 && sizes[i] > 0 && blocks[i][0] != i) abort();
        blocks[i][0] = blocks[i][(sizes[i] = size) - 1] = i;
    }
}

int main(void) {
    void (*const ways[])(void) = {
        same_size, growing_pairs, shrunk_and_kept, small_in_the_place_of_large, aligned, hardly_touched, at_random,
    };
    ways[__VERIFIER_nondet_int()]();
    return 0;
}

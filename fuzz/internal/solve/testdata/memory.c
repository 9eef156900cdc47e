/* Inputs that pass through a block of memory, a copy, a fill, the heap, a call and two tables. */
#include <stdlib.h>
#include <string.h>

extern void __VERIFIER_nondet_memory(void *, size_t);
void reach_error(void) {}

static const unsigned short squares[8] = {0, 1, 4, 9, 16, 25, 36, 49};

static unsigned scramble(unsigned x) { return x * 0x2545f491 ^ 0x55; }

int main(void) {
    unsigned char bytes[7];
    unsigned word = 0;
    unsigned filled = 0;
    int marks[4] = {0};
    unsigned (*const call)(unsigned) = scramble;
    __VERIFIER_nondet_memory(bytes, sizeof bytes);
    unsigned char *heap = malloc(sizeof bytes);
    if (!heap) return 0;
    memcpy(heap, bytes, sizeof bytes);
    memmove(heap + 1, heap, 4);
    memcpy(&word, heap + 1, sizeof word);
    memset(&filled, bytes[4], sizeof filled);
    free(heap);
    marks[bytes[6] % 4] = squares[bytes[5] % 8];
    if (call(word) == 0x600dbeef && filled == 0x7c7c7c7c && marks[2] == 36) reach_error();
    return 0;
}

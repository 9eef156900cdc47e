/* Names the state in which the program asks for input. That is its globals, its heap, the locals that its reading
 * loops carry, and the values that the current round has read. */
#include "runtime.h"

static inline uint64_t fold(uint64_t hash, uint64_t number) {
    hash = (hash + number) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 32;
}

/* Small numbers are modes and flags, and stay as they are. Of others only sign and magnitude count. */
static uint32_t coarsen(int64_t value) {
    const uint64_t size = value < 0 ? -(uint64_t)value : (uint64_t)value;
    if (size <= 20) return (uint32_t)value;
    return (value < 0 ? 200 : 100) + (64 - __builtin_clzll(size)) / 4;
}

static uint32_t loop_in_hand;
static bool holds_nothing;

void __seltzer_begin_round(uint32_t loop) {
    loop_in_hand = loop;
    holds_nothing = true;
    run.round_values = 0;
    run.hashed_reads = run.reads;
}

void __seltzer_hold(int64_t value) {
    struct state_hash *hash = &run.loops[loop_in_hand % HASHED_LOOPS];
    if (holds_nothing) *hash = (struct state_hash){loop_in_hand, loop_in_hand};
    holds_nothing = false;
    *hash = (struct state_hash){fold(hash->coarse, coarsen(value)), fold(hash->exact, (uint64_t)value)};
}

static uint64_t memory_hash;

/* A sum, since the order of the ranges depends on earlier runs. */
static void add_range(void *address, size_t size) {
    const char *bytes = address;
    uint64_t lanes[4] = {1, 2, 3, 4};
    uint64_t words[4];
    for (; size >= sizeof words; size -= sizeof words, bytes += sizeof words) {
        memcpy(words, bytes, sizeof words);
        for (int i = 0; i < 4; i++) lanes[i] = fold(lanes[i], words[i]);
    }
    memset(words, 0, sizeof words);
    memcpy(words, bytes, size);
    uint64_t hash = 0;
    for (int i = 0; i < 4; i++) hash = fold(hash, fold(lanes[i], words[i]));
    memory_hash += hash;
}

/* It is never 0. */
static uint64_t hash_state(uint32_t place) {
    for (; run.hashed_reads < run.reads; run.hashed_reads++)
        run.round_values = fold(run.round_values + 1, slots[run.hashed_reads].value);
    memory_hash = 0;
    visit_changed_globals(add_range);
    if (heap_bytes() > 0) visit_heap(add_range);
    uint64_t hash = fold(fold(memory_hash, place), run.round_values);
    for (int i = 0; i < HASHED_LOOPS; i++) hash = fold(hash, run.loops[i].exact);
    return hash | 1;
}

static int64_t load_cell(const struct extent *cell) {
    switch (cell->size) {
    case 1:
        return *(const int8_t *)cell->address;
    case 2:
        return *(const int16_t *)cell->address;
    case 4:
        return *(const int32_t *)cell->address;
    default:
        return *(const int64_t *)cell->address;
    }
}

static void add_coarse_blocks(void *address, size_t size) {
    enum { LARGEST_COARSE_HEAP = 4096 };
    if (!in_arena(address) || size > LARGEST_COARSE_HEAP) return;
    for (const int32_t *word = address; size >= sizeof *word; size -= sizeof *word)
        memory_hash = fold(memory_hash, coarsen(*word++));
}

/* Equal for states that differ only in the exact size of large numbers, or in what the round has read. */
static uint64_t hash_coarse_state(uint32_t place) {
    memory_hash = place;
    visit_heap(add_coarse_blocks);
    uint64_t hash = memory_hash;
    for (uint32_t i = 0; i < __seltzer_state_cells_length; i++)
        hash = fold(hash, coarsen(load_cell(&__seltzer_state_cells[i])));
    for (int i = 0; i < HASHED_LOOPS; i++) hash = fold(hash, run.loops[i].coarse);
    return hash;
}

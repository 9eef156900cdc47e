/* Tells whether the program asks for input in a new state. That is its globals, the locals that its reading
 * loops carry, and its heap while that is small. */
#include "runtime.h"

enum {
    LARGEST_HASHED_HEAP = 1024,
    /* An entry of the table holds a part of a state's hash, and how many values the shortest way there reads. */
    WAY_BITS = 12,
    LONGEST_WAY = (1 << WAY_BITS) - 1,
};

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

/* Small numbers are modes and flags, and stay as they are. Of others only sign and magnitude count. */
static uint32_t coarsen(int64_t value) {
    const uint64_t size = value < 0 ? -(uint64_t)value : (uint64_t)value;
    if (size <= 20) return (uint32_t)value;
    return (value < 0 ? 200 : 100) + (64 - __builtin_clzll(size)) / 4;
}

static inline uint64_t fold(uint64_t hash, uint64_t number) { return (hash + number) * 0x9e3779b97f4a7c15; }

static inline void fold_value(struct state_hash *hash, int64_t value) {
    *hash = (struct state_hash){fold(hash->coarse, coarsen(value)), fold(hash->exact, (uint64_t)value)};
}

static struct state_hash *loop_in_hand;

void __seltzer_begin_round(uint32_t loop) {
    loop_in_hand = &run.loops[loop % HASHED_LOOPS];
    *loop_in_hand = (struct state_hash){loop, loop};
}

void __seltzer_hold(int64_t value) { fold_value(loop_in_hand, value); }

/* The table forgets a state when another takes its place, which bounds it. A much shorter way makes a state new again.
 */
static bool is_new_state(uint64_t hash) {
    hash = (hash ^ hash >> 31) * 0xbf58476d1ce4e5b9;
    uint32_t *entry = &shared.states[(hash >> 40) % STATE_COUNT];
    const uint32_t mark = (uint32_t)(hash >> 8) | LONGEST_WAY;
    const uint32_t way = lesser(run.reads, LONGEST_WAY);
    if ((*entry | LONGEST_WAY) == mark && (*entry & LONGEST_WAY) <= way + way / 4 + 1) return false;
    *entry = mark - LONGEST_WAY + way;
    return true;
}

static uint64_t heap_content;

static void fold_heap(void *address, size_t size) {
    if (!in_arena(address) || size > LARGEST_HASHED_HEAP) return;
    for (const uint64_t *word = address; size >= sizeof *word; size -= sizeof *word)
        heap_content = fold(heap_content ^ heap_content >> 29, *word++);
}

static uint64_t hash_small_heap(void) {
    heap_content = 0;
    visit_heap(fold_heap);
    return heap_content;
}

static void note_state(void) {
    /* Reads with no loop or call between them belong to one step of the program. */
    if (run.steps_at_last_state == __seltzer_steps) return;
    run.steps_at_last_state = __seltzer_steps;
    /* Far apart, so that no coarse state has the hash of an exact one. */
    struct state_hash hash = {0x243f6a8885a308d3, 0x13198a2e03707344};
    for (uint32_t i = 0; i < __seltzer_state_cells_length; i++) fold_value(&hash, load_cell(&__seltzer_state_cells[i]));
    for (const struct state_hash *loop = run.loops; loop < run.loops + HASHED_LOOPS; loop++)
        hash = (struct state_hash){fold(hash.coarse, loop->coarse), fold(hash.exact, loop->exact)};
    /* The context is not zero, so that add_note keeps every state. */
    if (is_new_state(hash.coarse))
        add_note((struct record){.context = 1, .reads = run.reads, .flags = RECORD_COARSE_STATE});
    else if (command.options & OPTION_EXACT_STATES && is_new_state(fold(hash.exact, hash_small_heap())))
        add_note((struct record){.context = 1, .reads = run.reads, .flags = RECORD_EXACT_STATE});
}

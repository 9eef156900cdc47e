/* Knows the program's objects where memory is checked: blocks of the heap, locals that have moved there, and
 * globals. Each object of the arena has a header before it and a gap after it, and a map leads from each of its
 * granules back to its start. Dead objects stay as they are until the heap has grown large. */
#include "runtime.h"

#include <stdlib.h>
#include <sys/mman.h>

enum {
    QUARANTINE_BYTES = 256 << 10,
    /* As AddressSanitizer does, so that a string without a terminator lacks one here too. */
    FILLER = 0xbe,
    LONGEST_FILLING = 4096,
    RECENT_GLOBALS = 1024,
};

static uint32_t *granules; /* by their offset in the arena: how many of them lie between each and its object's header */
static struct span *sorted_globals;

static int compare_starts(const void *a, const void *b) {
    return ((const struct span *)a)->start < ((const struct span *)b)->start ? -1 : 1;
}

static void prepare_objects(void) {
    if (!__seltzer_checks_memory) return;
    /* A shared mapping does not count against the limit on the process's data. */
    granules = map_memory(0, arena_bytes / OBJECT_ALIGNMENT * sizeof *granules, PROT_READ | PROT_WRITE, MAP_SHARED);
    const size_t bytes = __seltzer_objects_length * sizeof *sorted_globals;
    sorted_globals = memcpy(map_memory(0, bytes + 1, PROT_READ | PROT_WRITE, MAP_PRIVATE), __seltzer_objects, bytes);
    qsort(sorted_globals, __seltzer_objects_length, sizeof *sorted_globals, compare_starts);
}

static void reset_objects(void) {
    last_local = NULL;
    __seltzer_caller = 0;
    reset_leaks();
    reset_poison();
}

static inline uint32_t *granule_at(const void *address) { return granules + arena_offset(address) / OBJECT_ALIGNMENT; }

static void visit_granules(const char *start, size_t size, void (*visit)(void *address, size_t size)) {
    if (granules) visit(granule_at(start), (size / OBJECT_ALIGNMENT + 1) * sizeof *granules);
}

static inline char *take_object(size_t alignment, size_t size, uint32_t state) {
    /* The gap is a whole granule, which the next block's own header lengthens. */
    const size_t bytes = alignment + round_up(size, OBJECT_ALIGNMENT) + OBJECT_ALIGNMENT;
    char *start =
        (char *)(alignment > OBJECT_ALIGNMENT ? take_aligned_block(alignment, bytes) : take_block(bytes)) + alignment;
    struct object *object = (struct object *)start - 1;
    *object = (struct object){.size = size, .state = state};
    uint32_t *granule = granule_at(object);
    const uint32_t count = (bytes - alignment) / OBJECT_ALIGNMENT + 2;
    for (uint32_t i = 0; i < count; i++) granule[i] = i;
    return start;
}

static void *take_heap_object(size_t alignment, size_t size) {
    struct object *object = (struct object *)take_object(alignment, size, LIVE_BLOCK) - 1;
    object->origin = count_block();
    return memset(object + 1, FILLER, lesser(size, LONGEST_FILLING));
}

static inline void bury(struct object *object) {
    object->state = DEAD_OBJECT;
    if (unlikely(has_poison)) cure_poison((const char *)(object + 1), object->size);
    struct block *block = heap_bytes() > QUARANTINE_BYTES ? block_of(object) : NULL;
    if (block) release_block(block);
}

static inline struct object *live_block_at(void *pointer) {
    struct object *object = (struct object *)pointer - 1;
    const bool starts_object =
        is_handed_out(object) && (uintptr_t)pointer % OBJECT_ALIGNMENT == 0 && *granule_at(object) == 0;
    return starts_object && object->state == LIVE_BLOCK ? object : NULL;
}

/* Returns SIZE_MAX unless the pointer is that of a live block. */
static size_t heap_object_size(void *pointer) {
    return live_block_at(pointer) ? live_block_at(pointer)->size : SIZE_MAX;
}

static void release_heap_object(void *pointer) {
    struct object *object = (struct object *)pointer - 1;
    discount_block(object->origin);
    bury(object);
}

char *__seltzer_enter(size_t size) {
    if (size > STACK_BYTES) end_run(ENDING_MEMORY_LIMIT); /* A stack that overflows is no fault of the kinds sought. */
    lock_heap();
    char *local = take_object(OBJECT_ALIGNMENT, size, LIVE_LOCAL);
    unlock_heap();
    ((struct object *)local)[-1].earlier_local = last_local;
    return last_local = local;
}

char *__seltzer_last_local(void) { return last_local; }

/* Ends the locals that came after one, also those of the frames that a longjmp has left. */
void __seltzer_leave(const char *last_to_stay) {
    while (last_local && last_local != last_to_stay) {
        struct object *object = (struct object *)last_local - 1;
        last_local = object->earlier_local;
        lock_heap();
        bury(object);
        unlock_heap();
    }
}

void __seltzer_scope(char *local, uint32_t begins) {
    ((struct object *)local)[-1].state = begins ? LIVE_LOCAL : DEAD_OBJECT;
}

static inline bool is_in_or_after(const struct span *global, const char *address) {
    return (size_t)(address - global->start) < global->size + GLOBAL_GAP_BYTES;
}

static NOINLINE struct span find_elsewhere(const char *address) {
    static const struct span *recent[RECENT_GLOBALS];
    if ((uintptr_t)address < PAGE_BYTES || in_arena(address)) return (struct span){address, 0};
    const struct span **known = &recent[(uintptr_t)address / OBJECT_ALIGNMENT % RECENT_GLOBALS];
    if (*known && is_in_or_after(*known, address)) return **known;
    const struct span foreign = {address - PAGE_BYTES, SIZE_MAX / 2};
    if (address > __seltzer_end) return foreign;
    uint32_t low = 0;
    for (uint32_t high = __seltzer_objects_length; low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (sorted_globals[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == 0 || !is_in_or_after(&sorted_globals[low - 1], address)) return foreign;
    return *(*known = &sorted_globals[low - 1]);
}

/* The address must have been handed out. */
static inline struct object *object_around(const char *address) {
    return (struct object *)((uintptr_t)address & -OBJECT_ALIGNMENT) - *granule_at(address);
}

/* Returns the object that an address lies in or next to. A dead one is empty, and memory that is not ours has no end.
 */
static inline struct span find_object(const char *address) {
    if (unlikely(!is_handed_out(address))) return find_elsewhere(address);
    const struct object *object = object_around(address);
    return (struct span){(const char *)(object + 1), object->state - LIVE_BLOCK <= 1 ? object->size : 0};
}

/* The arena of the program's heap, which is rewound between runs. Small blocks come from its lower half,
 * which a reset clears. Large ones, which programs often hardly touch, come from its upper half, and are
 * cleared as they are handed out. As in glibc, those are split and joined again. */
#include "runtime.h"

#include <sys/mman.h>
#include <sys/resource.h>

enum {
    SIZE_CLASSES = 64, /* a free list for each size below 1 KiB; the first list holds all larger blocks */
    LARGE_BLOCK_BYTES = 8 << 10,
    BLOCK_PROBES = 16,
    GROWTH_BYTES = 256 << 10,
    /* Past this size, giving pages back to the kernel is quicker than writing zeroes to them. */
    LONGEST_CLEARING = 256 << 10,
    STEPS_PER_RELEASE = 1000,
    LARGEST_JOINED = 1 << 30, /* keeps a size within its field */
    BLOCK_IN_USE = 0x5e17a110,
    BLOCK_FREE = 0x5e17f4ee,
};

/* Blocks have glibc's sizes on x86-64, and a free one is marked as glibc marks it, so that a small
 * overflow or a read of stale memory does here what it does in a replay. */
struct block {
    uint32_t state;
    uint32_t size;        /* of what follows this field */
    uintptr_t link, mark; /* only while the block is free; otherwise the program's data starts here */
};

enum {
    HEADER_BYTES = offsetof(struct block, link),
    FIRST_BLOCK = BLOCK_ALIGNMENT - HEADER_BYTES, /* its offset in a half, which aligns its data */
    LEAST_BLOCK_BYTES = 24,
};

enum half { SMALL_HALF, LARGE_HALF, HALVES };

static char *arena;

static struct {
    size_t kept; /* the bytes before its start, which hold the blocks of the set-up */
    char *start;
    size_t writable;
    size_t dirty; /* past this offset all is zero */
} halves[HALVES];

static struct heap {
    size_t used[HALVES];
    struct block *free_lists[SIZE_CLASSES];
    struct block *free_large; /* by rising address, so that neighbours meet */
} heap;

/* Where addresses are rationed, as on the login nodes of clusters, the arena takes only a part of them. */
static size_t affordable_arena(void) {
    enum { ARENA_SHARE = 4, ARENA_UNIT = 1 << 20 };
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY ||
        limit.rlim_cur / ARENA_SHARE >= ARENA_BYTES)
        return ARENA_BYTES;
    return round_up(limit.rlim_cur / ARENA_SHARE, ARENA_UNIT);
}

static void prepare_heap(void) {
    const size_t size = affordable_arena();
    halves[SMALL_HALF].start = arena = map_memory(ARENA_ADDRESS, size, PROT_NONE, MAP_PRIVATE);
    halves[LARGE_HALF].start = arena + size / 2;
    arena_bytes = size;
}

/* Starts an empty heap behind the blocks of the set-up. Those stay a mapping, which is restored as any other. */
static void keep_heap(void) {
    for (int half = 0; half < HALVES; half++) {
        const size_t kept = heap.used[half] > 0 ? round_up(heap.used[half] + BLOCK_ALIGNMENT, PAGE_BYTES) : 0;
        halves[half].start += kept;
        map_memory((uintptr_t)halves[half].start, arena_bytes / 2 - kept, PROT_NONE, MAP_PRIVATE | MAP_FIXED);
        halves[half].kept = kept;
        halves[half].writable = halves[half].dirty = 0;
    }
    memset(&heap, 0, sizeof heap);
}

static void reset_heap(void) {
    /* A little more, for a program that writes just past its last block. */
    enum { OVERRUN_BYTES = 64 };
    release_giants();
    if (heap.used[SMALL_HALF] == 0 && halves[LARGE_HALF].dirty == 0) return;
    if (heap.used[SMALL_HALF] > 0) memset(halves[SMALL_HALF].start, 0, heap.used[SMALL_HALF] + OVERRUN_BYTES);
    memset(&heap, 0, sizeof heap);
}

static void visit_heap(void (*visit)(void *address, size_t size)) {
    visit(&heap, sizeof heap);
    if (__seltzer_seeks_leaks) visit_block_counts(visit);
    for (int half = 0; half < HALVES; half++) {
        if (heap.used[half] == 0) continue;
        visit(halves[half].start, FIRST_BLOCK + heap.used[half]);
        visit_granules(halves[half].start, FIRST_BLOCK + heap.used[half], visit);
    }
}

static size_t heap_bytes(void) { return heap.used[SMALL_HALF] + heap.used[LARGE_HALF]; }

/* Equal for two heaps that will hand out the same blocks next. */
static uint64_t heap_hash(void) {
    uint64_t hash = 0;
    for (const uintptr_t *word = (const uintptr_t *)&heap; word < (const uintptr_t *)(&heap + 1); word++)
        hash = hash * 0x9e3779b97f4a7c15 + *word;
    return hash;
}

static inline size_t arena_offset(const void *pointer) { return (uintptr_t)pointer - (uintptr_t)arena; }

static bool in_arena(const void *pointer) { return arena_offset(pointer) < arena_bytes; }

static inline bool is_handed_out(const void *pointer) {
    const size_t offset = arena_offset(pointer) - BLOCK_ALIGNMENT;
    return offset < halves[SMALL_HALF].kept + heap.used[SMALL_HALF] ||
           offset - arena_bytes / 2 < halves[LARGE_HALF].kept + heap.used[LARGE_HALF];
}

static enum half half_of(const struct block *block) { return (const char *)block >= halves[LARGE_HALF].start; }

static struct block **free_list(size_t size) {
    return &heap.free_lists[size / BLOCK_ALIGNMENT < SIZE_CLASSES ? size / BLOCK_ALIGNMENT : 0];
}

static uintptr_t scramble(const struct block *holder, uintptr_t link) { return link ^ (uintptr_t)holder >> 12; }

static struct block *next_free(const struct block *block) { return (struct block *)scramble(block, block->link); }

/* Makes a block the one that follows previous, or the first of the list. */
static inline void link_free(struct block **list, struct block *previous, struct block *block) {
    if (previous)
        previous->link = scramble(previous, (uintptr_t)block);
    else
        *list = block;
}

static inline void insert_free(struct block **list, struct block *previous, struct block *block, struct block *next) {
    block->link = scramble(block, (uintptr_t)next);
    block->mark = BLOCK_FREE;
    link_free(list, previous, block);
}

static struct block *block_after(const struct block *block) {
    return (struct block *)((const char *)&block->link + block->size);
}

static bool is_last_large(const struct block *block) {
    return (char *)block_after(block) == halves[LARGE_HALF].start + FIRST_BLOCK + heap.used[LARGE_HALF];
}

static NOINLINE void release_large(struct block *block) {
    struct block *before_previous = NULL;
    struct block *previous = NULL;
    struct block *next = heap.free_large;
    for (; next && next < block; next = next_free(next)) {
        charge(1);
        before_previous = previous;
        previous = next;
    }
    if (next && block_after(block) == next && block->size + (uint64_t)next->size < LARGEST_JOINED) {
        block->size += HEADER_BYTES + next->size;
        next = next_free(next);
    }
    if (previous && block_after(previous) == block && previous->size + (uint64_t)block->size < LARGEST_JOINED) {
        previous->size += HEADER_BYTES + block->size;
        block = previous;
        previous = before_previous;
    }
    if (is_last_large(block)) {
        heap.used[LARGE_HALF] -= HEADER_BYTES + block->size;
        link_free(&heap.free_large, previous, NULL);
    } else {
        insert_free(&heap.free_large, previous, block, next);
    }
}

/* Gives back what a large block has beyond a size, if that could serve as another. */
static void trim_large(struct block *block, size_t size) {
    if (block->size < size + HEADER_BYTES + LARGE_BLOCK_BYTES) return;
    const uint32_t spare = block->size - size - HEADER_BYTES;
    block->size = size;
    struct block *rest = block_after(block);
    rest->state = BLOCK_FREE;
    rest->size = spare;
    release_large(rest);
}

static inline struct block *reuse_block(enum half half, size_t size) {
    struct block **list = half == LARGE_HALF ? &heap.free_large : free_list(size);
    struct block *previous = NULL;
    struct block *block = *list;
    for (int probe = 0; block && (probe < BLOCK_PROBES || half == LARGE_HALF); probe++) {
        if (block->size >= size) {
            link_free(list, previous, next_free(block));
            block->mark = 0;
            if (half == LARGE_HALF) trim_large(block, size);
            return block;
        }
        if (half == LARGE_HALF) charge(1);
        previous = block;
        block = next_free(block);
    }
    return NULL;
}

static NOINLINE void grow_half(enum half half, size_t needed) {
    const size_t wanted = round_up(needed, GROWTH_BYTES);
    if (wanted > arena_bytes / 2 - halves[half].kept ||
        mprotect(halves[half].start, wanted, PROT_READ | PROT_WRITE) != 0)
        end_run(ENDING_MEMORY_LIMIT);
    halves[half].writable = wanted;
}

/* Takes bytes from the end of a half. */
static inline char *extend_half(enum half half, size_t bytes) {
    if ((uint64_t)heap_bytes() + bytes > command.limits.memory) end_run(ENDING_MEMORY_LIMIT);
    const size_t needed = heap.used[half] + bytes + PAGE_BYTES;
    if (unlikely(needed > halves[half].writable)) grow_half(half, needed);
    heap.used[half] += bytes;
    return halves[half].start + FIRST_BLOCK + heap.used[half] - bytes;
}

static void clear_bytes(char *start, size_t size) {
    if (size <= LONGEST_CLEARING) {
        memset(start, 0, size);
        return;
    }
    char *first_page = (char *)round_up((uintptr_t)start, PAGE_BYTES);
    const size_t whole = (start + size - first_page) / PAGE_BYTES * PAGE_BYTES;
    memset(start, 0, first_page - start);
    madvise(first_page, whole, MADV_DONTNEED);
    memset(first_page + whole, 0, start + size - first_page - whole);
}

/* Only a faulty program can tell whether a new block is clear. Where a text is edited, speed counts for more,
 * and a find that rests on what an earlier run left behind fails its replay. */
static void freshen_large(char *start, size_t size) {
    const char *dirty_end = halves[LARGE_HALF].start + halves[LARGE_HALF].dirty;
    if (start < dirty_end && !(command.exploring && command.options & OPTION_TEXT)) clear_bytes(start, size);
    if (start + size > dirty_end) halves[LARGE_HALF].dirty = start + size - halves[LARGE_HALF].start;
}

static inline size_t block_size(size_t size) {
    return size < LEAST_BLOCK_BYTES ? LEAST_BLOCK_BYTES : round_up(size + HEADER_BYTES, BLOCK_ALIGNMENT) - HEADER_BYTES;
}

static inline void charge_for_clearing(size_t size) {
    charge(size > LONGEST_CLEARING ? STEPS_PER_RELEASE : size / HEAP_BYTES_PER_STEP);
}

static inline void *take_block(size_t size) {
    size = block_size(size);
    const enum half half = size >= LARGE_BLOCK_BYTES;
    struct block *block = reuse_block(half, size);
    if (!block) {
        charge_for_clearing(size);
        block = (struct block *)extend_half(half, HEADER_BYTES + size);
        if (half == LARGE_HALF) freshen_large((char *)block, HEADER_BYTES + size);
        block->size = size;
    }
    block->state = BLOCK_IN_USE;
    return &block->link;
}

static void *take_aligned_block(size_t alignment, size_t size) {
    char *whole = take_block(block_size(size) + alignment);
    struct block *front = (struct block *)(whole - HEADER_BYTES);
    char *data = (char *)round_up((uintptr_t)whole, alignment);
    struct block *block = (struct block *)(data - HEADER_BYTES);
    block->state = BLOCK_IN_USE;
    block->size = front->size - (data - whole);
    /* In the small half, the bytes before the aligned address are lost until the run ends. */
    if (half_of(front) == LARGE_HALF && data - whole >= HEADER_BYTES + LEAST_BLOCK_BYTES) {
        front->state = BLOCK_FREE;
        front->size = data - whole - HEADER_BYTES;
        release_large(front);
    }
    return data;
}

/* Returns NULL unless the pointer is that of a block in use. */
static inline struct block *block_of(void *pointer) {
    struct block *block = (struct block *)((char *)pointer - HEADER_BYTES);
    return in_arena(pointer) && (uintptr_t)pointer % BLOCK_ALIGNMENT == 0 && block->state == BLOCK_IN_USE ? block
                                                                                                          : NULL;
}

static size_t usable_bytes(const struct block *block) { return block->size; }

/* A block of the set-up is never used again, since no reset would restore the map of its granules. */
static inline void release_block(struct block *block) {
    block->state = BLOCK_FREE;
    if (likely((size_t)((char *)block - halves[SMALL_HALF].start) < halves[SMALL_HALF].writable))
        insert_free(free_list(block->size), NULL, block, *free_list(block->size));
    else if (half_of(block) == LARGE_HALF)
        release_large(block);
}

/* Fits a block to size bytes without moving it, if that can be done. */
static bool stretch_block(struct block *block, size_t size) {
    if (size <= block->size) {
        if (half_of(block) == LARGE_HALF) trim_large(block, block_size(size));
        return true;
    }
    if (!is_last_large(block) || size >= GIANT_BLOCK_BYTES) return false;
    const size_t added = block_size(size) - block->size;
    freshen_large(extend_half(LARGE_HALF, added), added);
    block->size += added;
    return true;
}

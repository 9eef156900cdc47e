/* malloc and its kin, on an arena that is rewound between runs. Ordinary blocks come from its lower
 * half, which a reset clears. Huge ones, which programs often ask for and hardly touch, are mapped
 * in its upper half. In a fork, where there may be threads, new blocks come from libc. */
#include "runtime.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

enum {
    BLOCK_ALIGNMENT = 16,
    SIZE_CLASSES = 64, /* a free list for each size below 1 KiB; the first list holds all larger blocks */
    LARGE_BLOCK_PROBES = 8,
    HUGE_BLOCK_BYTES = 1 << 20,
    GROWTH_BYTES = 256 << 10,
    HEAP_BYTES_PER_STEP = 128,
    STEPS_PER_HUGE_BLOCK = 1000,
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
    FIRST_BLOCK = BLOCK_ALIGNMENT - HEADER_BYTES, /* its offset in a mapping, which aligns its data */
    LEAST_BLOCK_BYTES = 24,
};

static char *arena, *huge_arena;
static size_t writable_bytes;

static struct {
    size_t used, huge_used, huge_live;
    struct block *free_lists[SIZE_CLASSES];
} heap;

static void prepare_heap(void) {
    arena = map_memory(ARENA_ADDRESS, ARENA_BYTES, PROT_NONE, MAP_PRIVATE);
    huge_arena = arena + ARENA_BYTES / 2;
}

static void reset_heap(void) {
    if (heap.used == 0 && heap.huge_used == 0) return;
    /* A little more, for a program that writes just past its last block. */
    memset(arena, 0, heap.used + 64 < writable_bytes ? heap.used + 64 : writable_bytes);
    if (heap.huge_used > 0) map_memory((uintptr_t)huge_arena, heap.huge_used, PROT_NONE, MAP_PRIVATE | MAP_FIXED);
    memset(&heap, 0, sizeof heap);
}

static bool keep_heap(void) {
    keep_range(&heap, sizeof heap);
    if (heap.used > 0) keep_range(arena, FIRST_BLOCK + heap.used);
    return heap.huge_used == 0;
}

static struct block **free_list(size_t size) {
    return &heap.free_lists[size / BLOCK_ALIGNMENT < SIZE_CLASSES ? size / BLOCK_ALIGNMENT : 0];
}

static uintptr_t scramble(const struct block *holder, uintptr_t link) { return link ^ (uintptr_t)holder >> 12; }

static struct block *reuse_block(size_t size) {
    struct block **list = free_list(size);
    struct block *previous = NULL;
    struct block *block = *list;
    for (int probe = 0; block && probe < LARGE_BLOCK_PROBES; probe++) {
        const uintptr_t next = scramble(block, block->link);
        if (block->size >= size) {
            if (previous)
                previous->link = scramble(previous, next);
            else
                *list = (struct block *)next;
            block->mark = 0;
            return block;
        }
        previous = block;
        block = (struct block *)next;
    }
    return NULL;
}

static struct block *new_block(size_t size) {
    const size_t total = HEADER_BYTES + size;
    if ((uint64_t)heap.used + heap.huge_live + total > command.limits.memory) end_run(ENDING_MEMORY_LIMIT);
    struct block *block = NULL;
    if (size >= HUGE_BLOCK_BYTES) {
        charge(STEPS_PER_HUGE_BLOCK);
        const size_t mapped = round_up(FIRST_BLOCK + total, PAGE_BYTES);
        if (size > UINT32_MAX || mapped > ARENA_BYTES / 2 - heap.huge_used) end_run(ENDING_MEMORY_LIMIT);
        char *start = huge_arena + heap.huge_used;
        block = (struct block *)(start + FIRST_BLOCK);
        heap.huge_used += mapped;
        heap.huge_live += size;
        if (mprotect(start, mapped, PROT_READ | PROT_WRITE) != 0) end_run(ENDING_MEMORY_LIMIT);
    } else {
        charge(size / HEAP_BYTES_PER_STEP);
        if (unlikely(heap.used + total + PAGE_BYTES > writable_bytes)) {
            const size_t wanted = round_up(heap.used + total + PAGE_BYTES, GROWTH_BYTES);
            if (wanted > ARENA_BYTES / 2 || mprotect(arena, wanted, PROT_READ | PROT_WRITE) != 0)
                end_run(ENDING_MEMORY_LIMIT);
            writable_bytes = wanted;
        }
        block = (struct block *)(arena + FIRST_BLOCK + heap.used);
        heap.used += total;
    }
    block->size = size;
    return block;
}

static bool in_arena(const void *pointer) { return (uintptr_t)pointer - (uintptr_t)arena < ARENA_BYTES; }

/* glibc, too, aborts when it sees a double or a stray free. */
static struct block *block_of(void *pointer) {
    struct block *block = (struct block *)((char *)pointer - HEADER_BYTES);
    if (!in_arena(pointer) || (uintptr_t)pointer % BLOCK_ALIGNMENT != 0 || block->state != BLOCK_IN_USE)
        end_run(ENDING_ABORT);
    return block;
}

/* A confirmation forks before main, and keeps to the arena so that it sees what the search saw. */
static bool uses_libc_heap(void) { return run.left_runtime; }

void *__seltzer_malloc(size_t size) {
    if (size > LARGEST_BLOCK) {
        errno = ENOMEM;
        return NULL;
    }
    if (unlikely(uses_libc_heap())) {
        if (size > command.limits.memory) end_run(ENDING_MEMORY_LIMIT);
        return calloc(1, size);
    }
    size = size < LEAST_BLOCK_BYTES ? LEAST_BLOCK_BYTES : round_up(size + HEADER_BYTES, BLOCK_ALIGNMENT) - HEADER_BYTES;
    struct block *block = reuse_block(size);
    if (!block) block = new_block(size);
    block->state = BLOCK_IN_USE;
    return &block->link;
}

void __seltzer_free(void *pointer) {
    if (!pointer) return;
    if (unlikely(uses_libc_heap())) {
        if (!in_arena(pointer)) free(pointer);
        return;
    }
    struct block *block = block_of(pointer);
    block->state = BLOCK_FREE;
    if (block->size >= HUGE_BLOCK_BYTES) {
        heap.huge_live -= block->size;
        madvise((char *)block - FIRST_BLOCK, block->size, MADV_DONTNEED);
        return;
    }
    struct block **list = free_list(block->size);
    block->link = scramble(block, (uintptr_t)*list);
    block->mark = BLOCK_FREE;
    *list = block;
}

void *__seltzer_calloc(size_t count, size_t size) {
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total)) total = SIZE_MAX;
    void *pointer = __seltzer_malloc(total);
    return pointer && total < HUGE_BLOCK_BYTES ? memset(pointer, 0, total) : pointer;
}

void *__seltzer_realloc(void *pointer, size_t size) {
    if (!pointer) return __seltzer_malloc(size);
    if (uses_libc_heap() && !in_arena(pointer)) return realloc(pointer, size);
    const size_t old_size = block_of(pointer)->size;
    if (size > 0 && size <= old_size) return pointer;
    void *moved = NULL;
    if (size > 0) {
        moved = __seltzer_malloc(size);
        if (!moved) return NULL;
        charge(old_size / HEAP_BYTES_PER_STEP);
        memcpy(moved, pointer, old_size);
    }
    __seltzer_free(pointer);
    return moved;
}

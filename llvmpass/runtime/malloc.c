/* malloc and its kin, for all code in the process. The program's blocks come from the arena. So do those that libc
 * makes for the program to keep, and all blocks of a set-up or a fork. What libc allocates for itself at any other
 * time has to outlast the reset, and comes from its own heap. Any code may resize or free any block. */
#include "runtime.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <sched.h>
#include <stdlib.h>

static bool heap_locked;

static inline void lock_heap(void) {
    while (unlikely(has_threads()) && __atomic_test_and_set(&heap_locked, __ATOMIC_ACQUIRE)) sched_yield();
}

static inline void unlock_heap(void) { __atomic_clear(&heap_locked, __ATOMIC_RELEASE); }

/* glibc, too, aborts when it sees a double or a stray free. */
static _Noreturn void refuse_pointer(const void *caller) { end_by_fault(CAUSE_SIGNAL, SIGABRT, caller); }

static NOINLINE void *allocate_slowly(size_t alignment, size_t size) {
    if (size > LARGEST_BLOCK) {
        if (__seltzer_trusts_malloc) end_run(ENDING_MEMORY_LIMIT);
        errno = ENOMEM;
        return NULL;
    }
    lock_heap();
    void *pointer = size >= GIANT_BLOCK_BYTES     ? take_giant(size)
                    : __seltzer_checks_memory     ? take_heap_object(alignment, size)
                    : alignment > BLOCK_ALIGNMENT ? take_aligned_block(alignment, size)
                                                  : take_block(size);
    unlock_heap();
    return pointer;
}

void *__seltzer_malloc(size_t size) {
    if (unlikely(size >= GIANT_BLOCK_BYTES || __seltzer_checks_memory || has_threads()))
        return allocate_slowly(BLOCK_ALIGNMENT, size);
    return take_block(size);
}

static bool is_object(void *pointer) { return __seltzer_checks_memory && heap_object_size(pointer) != SIZE_MAX; }

static bool is_libcs(const void *pointer) { return !in_arena(pointer) && giant_size(pointer) == 0; }

/* Only a library can hand the program a block that it made before the program started. */
static NOINLINE void free_slowly(void *pointer, const void *caller) {
    lock_heap();
    if (is_object(pointer))
        release_heap_object(pointer);
    else if (block_of(pointer))
        release_block(block_of(pointer));
    else if (giant_size(pointer) > 0)
        release_giant(pointer);
    else if (run.left_runtime && !in_arena(pointer))
        __libc_free(pointer);
    else
        refuse_pointer(caller);
    unlock_heap();
}

void __seltzer_free(void *pointer) {
    if (!pointer) return;
    struct block *block = block_of(pointer);
    if (likely(block && !has_threads()))
        release_block(block);
    else
        free_slowly(pointer, __builtin_return_address(0));
}

static size_t product(size_t count, size_t size) {
    size_t total = 0;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

void *__seltzer_calloc(size_t count, size_t size) {
    const size_t total = product(count, size);
    void *pointer = __seltzer_malloc(total);
    if (in_arena(pointer)) clear_bytes(pointer, total);
    return pointer;
}

/* Returns 0 for a pointer that is not one of ours. */
static size_t allocated_bytes(void *pointer) {
    if (is_object(pointer)) return heap_object_size(pointer);
    return block_of(pointer) ? usable_bytes(block_of(pointer)) : giant_size(pointer);
}

static void *copy_block(void *to, void *from, size_t size) {
    const size_t old_size = allocated_bytes(from);
    return to ? memcpy(to, from, old_size < size ? old_size : size) : NULL;
}

static bool resize_in_place(void *pointer, size_t size) {
    struct block *block = block_of(pointer);
    if (!block) return size <= giant_size(pointer);
    lock_heap();
    const bool fits = stretch_block(block, size);
    unlock_heap();
    return fits;
}

void *__seltzer_realloc(void *pointer, size_t size) {
    if (!pointer) return __seltzer_malloc(size);
    const size_t old_size = allocated_bytes(pointer);
    if (unlikely(old_size == 0 && !is_object(pointer))) {
        if (!run.left_runtime || !is_libcs(pointer)) refuse_pointer(__builtin_return_address(0));
        return __libc_realloc(pointer, size);
    }
    void *moved = NULL;
    if (size > 0) {
        if (resize_in_place(pointer, size)) return pointer;
        moved = copy_block(__seltzer_malloc(size), pointer, size);
        if (!moved) return NULL;
        charge(old_size / HEAP_BYTES_PER_STEP);
    }
    __seltzer_free(pointer);
    return moved;
}

/* Whether a block that a library asks for is to come from the arena. */
static bool uses_arena(void) { return running && (run.left_runtime || __seltzer_allocates_for_program); }

INTERPOSED void *malloc(size_t size) { return uses_arena() ? __seltzer_malloc(size) : __libc_malloc(size); }

INTERPOSED void *calloc(size_t count, size_t size) {
    return uses_arena() ? __seltzer_calloc(count, size) : __libc_calloc(count, size);
}

/* Between runs libc frees the buffers of the streams that the reset closes, and the arena is about to be rewound. */
INTERPOSED void free(void *pointer) {
    if (is_libcs(pointer))
        __libc_free(pointer);
    else if (running)
        free_slowly(pointer, __builtin_return_address(0));
}

INTERPOSED void *realloc(void *pointer, size_t size) {
    if (!pointer) return malloc(size);
    if (is_libcs(pointer)) return __libc_realloc(pointer, size);
    return uses_arena() ? __seltzer_realloc(pointer, size) : copy_block(__libc_malloc(size), pointer, size);
}

/* As glibc does, it rounds an alignment up to a power of two. */
INTERPOSED void *memalign(size_t alignment, size_t size) {
    if (!uses_arena()) return __libc_memalign(alignment, size);
    size_t power = BLOCK_ALIGNMENT;
    while (power < alignment && power < GIANT_BLOCK_BYTES) power *= 2;
    if (power < alignment || (size >= GIANT_BLOCK_BYTES && power > PAGE_BYTES)) end_run(ENDING_MEMORY_LIMIT);
    return allocate_slowly(power, size);
}

INTERPOSED void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }
INTERPOSED void *valloc(size_t size) { return memalign(PAGE_BYTES, size); }
INTERPOSED void *pvalloc(size_t size) { return valloc(size > LARGEST_BLOCK ? size : round_up(size, PAGE_BYTES)); }

INTERPOSED int posix_memalign(void **result, size_t alignment, size_t size) {
    if (alignment < sizeof(void *) || (alignment & (alignment - 1)) != 0) return EINVAL;
    void *pointer = memalign(alignment, size);
    if (pointer) *result = pointer;
    return pointer ? 0 : ENOMEM;
}

INTERPOSED size_t malloc_usable_size(void *pointer) {
    if (!is_libcs(pointer)) return allocated_bytes(pointer);
    return pointer ? ((size_t(*)(void *))dlsym(RTLD_NEXT, "malloc_usable_size"))(pointer) : 0;
}

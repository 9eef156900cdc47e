/* The program's heap, which is rewound between runs. */
#pragma once
#include "program.h"

#include <stdbool.h>
#include <stddef.h>

enum { BLOCK_ALIGNMENT = 16, GIANT_BLOCK_BYTES = 32 << 20, HEAP_BYTES_PER_STEP = 128 };

/* glibc's own heap, which no reset touches. */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *pointer, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *pointer);

/* heap.c */
static size_t arena_bytes;
static void prepare_heap(void);
static void keep_heap(void);
static void reset_heap(void);
static void visit_heap(void (*visit)(void *address, size_t size));
static uint64_t heap_hash(void);
static size_t heap_bytes(void);
static inline size_t arena_offset(const void *pointer);
static bool in_arena(const void *pointer);
static inline bool is_handed_out(const void *pointer);
static void clear_bytes(char *start, size_t size);
struct block;
static inline void *take_block(size_t size);
static void *take_aligned_block(size_t alignment, size_t size);
static inline struct block *block_of(void *pointer);
static size_t usable_bytes(const struct block *block);
static inline void release_block(struct block *block);
static bool stretch_block(struct block *block, size_t size);

/* malloc.c */
void *__seltzer_malloc(size_t size);
void __seltzer_free(void *pointer);
static inline void lock_heap(void);
static inline void unlock_heap(void);

/* objects.c */
/* It lies before each object. A block that is freed for good gets its mark where the size and the state are. */
struct object {
    _Alignas(OBJECT_ALIGNMENT) union {
        char *earlier_local;
        struct {
            uint32_t reached; /* the number of the last search for leaks that came to it */
            uint8_t origin;   /* a hash of where it was allocated, or 0 if it cannot leak */
        };
    };
    _Alignas(8) uint32_t size;
    uint32_t state;
};
enum { LIVE_BLOCK = 0x0b1ec701, LIVE_LOCAL, DEAD_OBJECT };
static inline struct object *object_around(const char *address);
static _Thread_local char *last_local __attribute__((tls_model("local-exec"))); /* of those that moved to the heap */
static void prepare_objects(void);
static void reset_objects(void);
static void visit_granules(const char *start, size_t size, void (*visit)(void *address, size_t size));
static void *take_heap_object(size_t alignment, size_t size);
static size_t heap_object_size(void *pointer);
static void release_heap_object(void *pointer);
static inline struct span find_object(const char *address);

/* leaks.c */
static void reset_leaks(void);
static uint8_t count_block(void);
static void discount_block(uint8_t origin);
static void visit_block_counts(void (*visit)(void *address, size_t size));

/* poison.c */
static bool has_poison;
static void keep_poison(void);
static void reset_poison(void);
static void cure_poison(const char *start, size_t size);
static size_t bytes_before_poison(const char *start, size_t size);

/* giants.c */
static void *take_giant(size_t size);
static size_t giant_size(const void *pointer);
static void release_giant(const void *pointer);
static void keep_giants(void);
static void release_giants(void);
static bool has_giants(void);
static bool giants_exceed_limit(void);

/* malloc, and every other function of libc that allocates, resizes or frees for its caller. In a fork
 * that the program has asked for, where there may be threads, new blocks come from libc. */
#include "runtime.h"

#include <errno.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* A confirmation forks before main, and keeps to the arena so that it sees what the search saw. */
static bool uses_libc_heap(void) { return run.left_runtime; }

/* glibc, too, aborts when it sees a double or a stray free. */
static _Noreturn void refuse_pointer(const void *caller) { end_by_fault(CAUSE_SIGNAL, SIGABRT, caller); }

static inline void *allocate(size_t alignment, size_t size) {
    if (unlikely(size >= GIANT_BLOCK_BYTES)) {
        if (size <= LARGEST_BLOCK) return take_giant(size);
        errno = ENOMEM;
        return NULL;
    }
    if (unlikely(__seltzer_checks_memory)) return take_heap_object(alignment, size);
    if (unlikely(uses_libc_heap())) {
        void *pointer = memalign(alignment, size);
        return pointer ? memset(pointer, 0, size) : NULL;
    }
    return alignment <= BLOCK_ALIGNMENT ? take_block(size) : take_aligned_block(alignment, size);
}

void *__seltzer_malloc(size_t size) { return allocate(BLOCK_ALIGNMENT, size); }

static bool is_object(void *pointer) { return __seltzer_checks_memory && heap_object_size(pointer) != SIZE_MAX; }

static NOINLINE void free_elsewhere(void *pointer, const void *caller) {
    if (is_object(pointer))
        release_heap_object(pointer);
    else if (giant_size(pointer) > 0)
        release_giant(pointer);
    else if (!uses_libc_heap())
        refuse_pointer(caller);
    else if (!in_arena(pointer))
        free(pointer);
}

void __seltzer_free(void *pointer) {
    if (!pointer) return;
    struct block *block = block_of(pointer);
    if (likely(block && !uses_libc_heap()))
        release_block(block);
    else
        free_elsewhere(pointer, __builtin_return_address(0));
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

size_t __seltzer_malloc_usable_size(void *pointer) {
    if (is_object(pointer)) return heap_object_size(pointer);
    const struct block *block = block_of(pointer);
    if (block) return usable_bytes(block);
    return giant_size(pointer) == 0 && uses_libc_heap() && !in_arena(pointer) ? malloc_usable_size(pointer)
                                                                              : giant_size(pointer);
}

void *__seltzer_realloc(void *pointer, size_t size) {
    if (!pointer) return __seltzer_malloc(size);
    const size_t old_size = __seltzer_malloc_usable_size(pointer);
    if (old_size == 0 && !is_object(pointer)) refuse_pointer(__builtin_return_address(0));
    struct block *block = block_of(pointer);
    if (size > 0 && (block && !uses_libc_heap() ? stretch_block(block, size) : size <= old_size && !is_object(pointer)))
        return pointer;
    void *moved = NULL;
    if (size > 0) {
        moved = __seltzer_malloc(size);
        if (!moved) return NULL;
        charge(old_size / HEAP_BYTES_PER_STEP);
        memcpy(moved, pointer, old_size < size ? old_size : size);
    }
    __seltzer_free(pointer);
    return moved;
}

void *__seltzer_reallocarray(void *pointer, size_t count, size_t size) {
    return __seltzer_realloc(pointer, product(count, size));
}

/* As glibc does, it rounds an alignment up to a power of two. */
void *__seltzer_memalign(size_t alignment, size_t size) {
    size_t power = BLOCK_ALIGNMENT;
    while (power < alignment && power < GIANT_BLOCK_BYTES) power *= 2;
    if (power < alignment || (size >= GIANT_BLOCK_BYTES && power > PAGE_BYTES)) end_run(ENDING_MEMORY_LIMIT);
    return allocate(power, size);
}
void *__seltzer_aligned_alloc(size_t alignment, size_t size) __attribute__((alias("__seltzer_memalign")));
void *__seltzer_valloc(size_t size) { return __seltzer_memalign(PAGE_BYTES, size); }

int __seltzer_posix_memalign(void **result, size_t alignment, size_t size) {
    if (alignment < sizeof(void *) || (alignment & (alignment - 1)) != 0) return EINVAL;
    void *pointer = __seltzer_memalign(alignment, size);
    if (pointer) *result = pointer;
    return pointer ? 0 : ENOMEM;
}

char *__seltzer_strndup(const char *text, size_t limit) {
    const size_t length = strnlen(text, limit);
    char *copy = __seltzer_malloc(length + 1);
    copy[length] = 0;
    return memcpy(copy, text, length);
}
char *__seltzer_strdup(const char *text) { return __seltzer_strndup(text, strlen(text)); }
char *__seltzer___strdup(const char *text) __attribute__((alias("__seltzer_strdup")));

int __seltzer_vasprintf(char **result, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    const int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length < 0) return length;
    *result = __seltzer_malloc((size_t)length + 1);
    return vsnprintf(*result, (size_t)length + 1, format, arguments);
}

int __seltzer_asprintf(char **result, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = __seltzer_vasprintf(result, format, arguments);
    va_end(arguments);
    return length;
}

ssize_t __seltzer_getdelim(char **line, size_t *room, int delimiter, FILE *stream) {
    enum { FIRST_LINE_BYTES = 120 }; /* glibc's */
    if (!*line || *room == 0) *line = __seltzer_malloc(*room = FIRST_LINE_BYTES);
    size_t length = 0;
    for (int byte = getc(stream); byte != EOF; byte = getc(stream)) {
        charge(1);
        if (length + 2 > *room) *line = __seltzer_realloc(*line, *room *= 2);
        (*line)[length++] = (char)byte;
        if (byte == delimiter) break;
    }
    if (length == 0) return -1;
    (*line)[length] = 0;
    return (ssize_t)length;
}
ssize_t __seltzer___getdelim(char **line, size_t *room, int delimiter, FILE *stream)
    __attribute__((alias("__seltzer_getdelim")));
ssize_t __seltzer_getline(char **line, size_t *room, FILE *stream) {
    return __seltzer_getdelim(line, room, '\n', stream);
}

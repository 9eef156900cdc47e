/* Restores the memory that outlasts a run: the program's globals, and the heap and mappings of its set-up. A small
 * span is copied whole. A large one is write-protected, and only the chunks that runs have touched are copied. */
#include "runtime.h"

#include <sys/mman.h>

enum {
    /* A fault costs as much as copying 200 KiB, but a touched chunk stays writable for many runs. */
    CHUNK_BYTES = 4 * PAGE_BYTES,
    LARGE_SPAN_BYTES = 4 * CHUNK_BYTES,
    /* Touched chunks are protected again after this many runs, in case one stray run touched them all. */
    RUNS_PER_PROTECTION = 1024,
    /* Or sooner, once they are many more than the first runs touched. */
    FIRST_RUNS = 8,
    STRAY_CHUNKS = 64,
    MOST_GUARDED = 256,
    MOST_VARIABLES = 2048, /* beside the program's */
};

/* A bad index must not reach the runtime's variables, or every later run would go wrong. This gap comes before them,
 * and after the program's. None of them has an initial value, which would put it between the program's data and its
 * zeroes. */
__asm__(".pushsection .bss\n.skip 1 << 20\n.popsection");

struct piece {
    char *address;
    const char *initial; /* NULL for zeroes */
    size_t size;
};

static struct guarded {
    char *address;
    size_t size, chunk_bytes;
    char *initial; /* of the chunks that are touched; NULL if all were zeroes */
    bool *touched;
} guarded[MOST_GUARDED];

static struct {
    struct piece *pieces;
    size_t count;
} fixed, touched;

static size_t guarded_count, first_touched_count;
static uint32_t runs_since_protection;

static bool is_clear(const char *bytes, size_t size) {
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static void add_fixed(char *address, size_t size, bool clear) {
    if (size == 0) return;
    if (!fixed.pieces) fixed.pieces = __libc_calloc(__seltzer_globals_length + MOST_VARIABLES, sizeof(struct piece));
    char *copy = clear || is_clear(address, size) ? NULL : __libc_malloc(size);
    if (!fixed.pieces || (!copy && !clear && !is_clear(address, size))) give_up("cannot copy the program's data");
    fixed.pieces[fixed.count++] = (struct piece){address, copy ? memcpy(copy, address, size) : NULL, size};
}

/* Has every reset, and every snapshot, restore what some bytes hold now. A stand-in calls it before it changes them. */
static void keep_variable(void *address, size_t size) {
    if (in_fork || in_set_up()) return;
    for (size_t i = fixed.count; i-- > 0;)
        if (fixed.pieces[i].address == address) return;
    if (fixed.count < __seltzer_globals_length + MOST_VARIABLES)
        add_fixed(address, size, false);
    else
        __seltzer_isolate();
}

static void guard(char *address, size_t size, size_t chunk_bytes, bool clear) {
    guarded[guarded_count++] = (struct guarded){address, size, chunk_bytes, clear ? NULL : address, NULL};
}

/* A run seldom writes much of what the set-up has made, so these chunks are single pages. */
static void keep_pages(char *address, size_t size) {
    if (guarded_count < MOST_GUARDED - REGION_SINGLE)
        guard(address, size, PAGE_BYTES, false);
    else
        fork_every_run();
}

/* The linker keeps the globals of a region in one span. The ends of a large one share pages with other data. */
static void keep_region(enum region region) {
    char *start = NULL;
    char *end = NULL;
    for (const struct extent *global = __seltzer_globals; global < __seltzer_globals + __seltzer_globals_length;
         global++) {
        if (global->region != region) continue;
        if (!start || global->address < start) start = global->address;
        if (global->address + global->size > end) end = global->address + global->size;
    }
    const bool clear = region == REGION_ZEROES && !__seltzer_has_set_up;
    if ((size_t)(end - start) < LARGE_SPAN_BYTES) {
        add_fixed(start, end - start, clear);
        return;
    }
    char *first_page = (char *)round_up((uintptr_t)start, PAGE_BYTES);
    char *last_page = (char *)((uintptr_t)end / PAGE_BYTES * PAGE_BYTES);
    add_fixed(start, first_page - start, clear);
    add_fixed(last_page, end - last_page, clear);
    guard(first_page, last_page - first_page, CHUNK_BYTES, clear);
}

static size_t chunk_count(const struct guarded *span) { return span->size / span->chunk_bytes + 1; }

static void protect_guarded(int protection) {
    for (size_t i = 0; i < guarded_count; i++) mprotect(guarded[i].address, guarded[i].size, protection);
}

static void prepare_globals(void) {
    keep_region(REGION_DATA);
    keep_region(REGION_ZEROES);
    for (uint32_t i = 0; i < __seltzer_globals_length; i++)
        if (__seltzer_globals[i].region == REGION_SINGLE)
            add_fixed(__seltzer_globals[i].address, __seltzer_globals[i].size, false);
    size_t chunks = 0;
    for (struct guarded *span = guarded; span < guarded + guarded_count; span++) {
        chunks += chunk_count(span);
        span->touched = map_memory(0, chunk_count(span), PROT_READ | PROT_WRITE, MAP_PRIVATE);
        /* A shared mapping does not count against the limit on the process's data. */
        if (span->initial) span->initial = map_memory(0, span->size, PROT_READ | PROT_WRITE, MAP_SHARED);
    }
    if (chunks > 0) touched.pieces = map_memory(0, chunks * sizeof(struct piece), PROT_READ | PROT_WRITE, MAP_PRIVATE);
    protect_guarded(PROT_READ);
}

static void restore_pieces(const struct piece *pieces, size_t count) {
    for (const struct piece *piece = pieces; piece < pieces + count; piece++) {
        if (piece->initial)
            memcpy(piece->address, piece->initial, piece->size);
        else
            memset(piece->address, 0, piece->size);
    }
}

static void protect_touched(void) {
    restore_pieces(touched.pieces, touched.count);
    protect_guarded(PROT_READ);
    for (size_t i = 0; i < guarded_count; i++) memset(guarded[i].touched, 0, chunk_count(&guarded[i]));
    touched.count = runs_since_protection = 0;
}

static void reset_globals(void) {
    restore_pieces(fixed.pieces, fixed.count);
    if (likely(touched.count == 0)) return;
    if (++runs_since_protection <= FIRST_RUNS) first_touched_count = touched.count;
    if (touched.count > 2 * first_touched_count + STRAY_CHUNKS)
        protect_touched();
    else
        restore_pieces(touched.pieces, touched.count);
}

static void protect_globals_again(void) {
    if (runs_since_protection >= RUNS_PER_PROTECTION) protect_touched();
}

/* Returns false if the chunk was writable already. */
static bool touch_chunk(struct guarded *span, size_t chunk) {
    if (span->touched[chunk]) return false;
    span->touched[chunk] = true;
    const size_t offset = chunk * span->chunk_bytes;
    char *start = span->address + offset;
    const size_t size = span->size - offset < span->chunk_bytes ? span->size - offset : span->chunk_bytes;
    const bool clear = !span->initial || is_clear(start, size);
    touched.pieces[touched.count++] =
        (struct piece){start, clear ? NULL : memcpy(span->initial + offset, start, size), size};
    return mprotect(start, size, PROT_READ | PROT_WRITE) == 0;
}

/* Called on a fault. Returns whether the address was protected, and is now writable. */
static bool unprotect_global(const char *address) {
    for (struct guarded *span = guarded; span < guarded + guarded_count && !in_fork; span++) {
        const size_t offset = (uintptr_t)address - (uintptr_t)span->address;
        if (offset < span->size) return touch_chunk(span, offset / span->chunk_bytes);
    }
    return false;
}

/* The kernel does not fault on a protected page: it fails the call. */
static void make_writable(const void *start, size_t size) {
    for (struct guarded *span = guarded; span < guarded + guarded_count && !in_fork; span++) {
        const size_t before = (uintptr_t)start < (uintptr_t)span->address ? span->address - (const char *)start : 0;
        const size_t first = (uintptr_t)start + before - (uintptr_t)span->address;
        if (size <= before || first >= span->size) continue;
        const size_t last = (size - before < span->size - first ? first + size - before : span->size) - 1;
        for (size_t chunk = first / span->chunk_bytes; chunk <= last / span->chunk_bytes; chunk++)
            touch_chunk(span, chunk);
    }
}

/* The pass puts this before a call through which the kernel may write a structure or a path. */
void __seltzer_unprotect(const void *result) { make_writable(result, PAGE_BYTES); }

static void unprotect_globals(void) { protect_guarded(PROT_READ | PROT_WRITE); }

static void visit_globals(void (*visit)(void *address, size_t size)) {
    for (size_t i = 0; i < fixed.count; i++) visit(fixed.pieces[i].address, fixed.pieces[i].size);
    for (size_t i = 0; i < touched.count; i++) visit(touched.pieces[i].address, touched.pieces[i].size);
}

/* Visits all that outlasts a run and may have been written in it. A fork does not know what it has touched. */
static void visit_roots(void (*visit)(void *address, size_t size)) {
    visit_globals(visit);
    for (size_t i = 0; i < guarded_count && in_fork; i++) visit(guarded[i].address, guarded[i].size);
}

/* Which chunks are touched depends on earlier runs. Which are changed does not. */
static void visit_changed_globals(void (*visit)(void *address, size_t size)) {
    for (size_t i = 0; i < fixed.count; i++) visit(fixed.pieces[i].address, fixed.pieces[i].size);
    for (const struct piece *piece = touched.pieces; piece < touched.pieces + touched.count; piece++)
        if (piece->initial ? memcmp(piece->address, piece->initial, piece->size) != 0
                           : !is_clear(piece->address, piece->size))
            visit(piece->address, piece->size);
}

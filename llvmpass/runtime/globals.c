/* Restores the program's globals between runs. The linker keeps them in two spans, one with initial
 * values and one of zeroes. A small span is copied whole. A large one is write-protected, and only
 * the chunks that runs have touched are copied. */
#include "runtime.h"

#include <sys/mman.h>

enum {
    /* A fault costs as much as copying 200 KiB, but a touched chunk stays writable for many runs. */
    CHUNK_BYTES = 4 * PAGE_BYTES,
    LARGE_SPAN_BYTES = 4 * CHUNK_BYTES,
    /* Touched chunks are protected again after this many runs, in case one stray run touched them all. */
    RUNS_PER_PROTECTION = 1024,
};

struct piece {
    char *address;
    const char *initial; /* NULL for zeroes */
    size_t size;
};

static struct piece *pieces;     /* what every reset restores */
static size_t fixed_piece_count; /* the pieces after these are touched chunks */
static size_t piece_count;
static struct piece guarded[REGION_LIBRARY];
static uint32_t runs_since_protection;

static struct piece part_of(struct piece whole, char *from, const char *to) {
    return (struct piece){from, whole.initial ? whole.initial + (from - whole.address) : NULL, to - from};
}

static struct piece with_initial_copy(char *address, size_t size) {
    if (size == 0) return (struct piece){0};
    char *copy = map_memory(0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE);
    return (struct piece){address, memcpy(copy, address, size), size};
}

static struct piece find_span(enum region region) {
    char *start = NULL;
    char *end = NULL;
    for (const struct extent *global = __seltzer_globals; global < __seltzer_globals + __seltzer_globals_length;
         global++) {
        if (global->region != region) continue;
        if (!start || global->address < start) start = global->address;
        if (global->address + global->size > end) end = global->address + global->size;
    }
    return region == REGION_DATA ? with_initial_copy(start, end - start) : (struct piece){start, NULL, end - start};
}

static void protect_guarded(int protection) {
    for (int region = 0; region < REGION_LIBRARY; region++)
        if (guarded[region].size > 0) mprotect(guarded[region].address, guarded[region].size, protection);
}

/* The ends of a large span share pages with other data, so they cannot be protected. */
static void add_span(enum region region, struct piece span) {
    if (span.size < LARGE_SPAN_BYTES) {
        pieces[piece_count++] = span;
        return;
    }
    char *start = (char *)round_up((uintptr_t)span.address, PAGE_BYTES);
    char *end = (char *)((uintptr_t)(span.address + span.size) / PAGE_BYTES * PAGE_BYTES);
    pieces[piece_count++] = part_of(span, span.address, start);
    pieces[piece_count++] = part_of(span, end, span.address + span.size);
    guarded[region] = part_of(span, start, end);
}

static void prepare_globals(void) {
    const struct piece data = find_span(REGION_DATA);
    const struct piece zeroes = find_span(REGION_ZEROES);
    const size_t most_pieces = __seltzer_globals_length + (data.size + zeroes.size) / CHUNK_BYTES + 8;
    pieces = map_memory(0, most_pieces * sizeof *pieces, PROT_READ | PROT_WRITE, MAP_PRIVATE);
    add_span(REGION_DATA, data);
    add_span(REGION_ZEROES, zeroes);
    for (uint32_t i = 0; i < __seltzer_globals_length; i++)
        if (__seltzer_globals[i].region == REGION_LIBRARY)
            pieces[piece_count++] = with_initial_copy(__seltzer_globals[i].address, __seltzer_globals[i].size);
    fixed_piece_count = piece_count;
    protect_guarded(PROT_READ);
}

static void reset_globals(void) {
    runs_since_protection++;
    for (const struct piece *piece = pieces; piece < pieces + piece_count; piece++) {
        if (piece->initial)
            memcpy(piece->address, piece->initial, piece->size);
        else
            memset(piece->address, 0, piece->size);
    }
}

/* Called on a fault. Returns whether the address is a protected global, which is now writable. */
static bool unprotect_global(const char *address) {
    for (int region = 0; region < REGION_LIBRARY && !in_fork; region++) {
        const struct piece span = guarded[region];
        const size_t offset = (uintptr_t)address - (uintptr_t)span.address;
        if (offset >= span.size) continue;
        char *start = span.address + offset / CHUNK_BYTES * CHUNK_BYTES;
        for (size_t i = fixed_piece_count; i < piece_count; i++)
            if (pieces[i].address == start) return false; /* the fault is no write: a jump into data, say */
        const size_t rest = span.address + span.size - start;
        const struct piece chunk = part_of(span, start, start + (rest < CHUNK_BYTES ? rest : CHUNK_BYTES));
        pieces[piece_count++] = chunk;
        return mprotect(chunk.address, chunk.size, PROT_READ | PROT_WRITE) == 0;
    }
    return false;
}

static void unprotect_globals(void) { protect_guarded(PROT_READ | PROT_WRITE); }

static void protect_globals_again(void) {
    if (piece_count == fixed_piece_count || runs_since_protection < RUNS_PER_PROTECTION) return;
    reset_globals();
    protect_guarded(PROT_READ);
    piece_count = fixed_piece_count;
    runs_since_protection = 0;
}

static void visit_globals(void (*visit)(void *address, size_t size)) {
    for (size_t i = 0; i < piece_count; i++) visit(pieces[i].address, pieces[i].size);
}

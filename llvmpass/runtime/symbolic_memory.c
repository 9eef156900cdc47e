/* Shadow memory: which byte of which expression each byte of the program's memory holds. */
#include "symbolic.h"

#include <sys/mman.h>

struct shadow_cell {
    Expression expression;
    uint8_t byte, size; /* this is that byte of the expression, which has size bytes */
    /* Libc and stores of pointers write without telling us. A cell counts only while this is in memory. */
    uint8_t value;
};

/* At most 16 MiB of cells. Memory past that stays concrete. */
enum { SHADOW_PAGE_BYTES = 1024, SHADOW_PAGES = 2048, SHADOW_SLOTS = 2 * SHADOW_PAGES };

struct shadow_memory {
    struct {
        uintptr_t number;
        struct shadow_cell *cells;
    } slots[SHADOW_SLOTS];
    struct shadow_cell pages[SHADOW_PAGES][SHADOW_PAGE_BYTES];
    uint32_t page_count;
};

/* Mapped at the first store of an expression, so that the other builds pay nothing for it. */
static struct shadow_memory *shadow;

static struct shadow_cell *find_cell(const uint8_t *address, bool create) {
    if (!shadow) {
        if (!create) return NULL;
        void *area =
            mmap(NULL, sizeof(struct shadow_memory), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (area == MAP_FAILED) return NULL;
        shadow = area;
    }
    const uintptr_t number = (uintptr_t)address / SHADOW_PAGE_BYTES;
    uint32_t slot = ((uint32_t)number * 0x9e3779b1U >> 16) % SHADOW_SLOTS;
    while (shadow->slots[slot].cells && shadow->slots[slot].number != number) slot = (slot + 1) % SHADOW_SLOTS;
    if (!shadow->slots[slot].cells) {
        if (!create || shadow->page_count >= SHADOW_PAGES) return NULL;
        shadow->slots[slot].number = number;
        shadow->slots[slot].cells = shadow->pages[shadow->page_count++];
    }
    return &shadow->slots[slot].cells[(uintptr_t)address % SHADOW_PAGE_BYTES];
}

static struct shadow_cell shadow_get(const uint8_t *address) {
    const struct shadow_cell *cell = find_cell(address, false);
    return cell ? *cell : (struct shadow_cell){0};
}

static void shadow_set(const uint8_t *address, struct shadow_cell content) {
    struct shadow_cell *cell = find_cell(address, content.expression != 0);
    if (cell) *cell = content;
}

static Expression shadow_constant(const uint8_t *address, uint32_t size) {
    uint64_t value[2] = {0, 0};
    memcpy(value, address, size);
    return symbolic_constant(8 * size, value);
}

static Expression shadow_read(const uint8_t *address, uint32_t size) {
    if (!shadow) return 0;
    struct shadow_cell cells[16];
    bool concrete = true;
    bool whole = true;
    for (uint32_t i = 0; i < size; i++) {
        cells[i] = shadow_get(address + i);
        if (cells[i].value != address[i]) cells[i].expression = 0;
        concrete = concrete && !cells[i].expression;
        whole = whole && cells[i].expression == cells[0].expression && cells[i].byte == i && cells[i].size == size;
    }
    if (concrete) return 0;
    if (whole) return cells[0].expression;
    Expression result = 0;
    for (uint32_t i = 0; i < size; i++) {
        const uint32_t extract = symbolic_header(OPERATION_EXTRACT, 8, 8 * cells[i].byte);
        const Expression byte =
            cells[i].expression ? symbolic_append(extract, cells[i].expression, 0, 0) : shadow_constant(address + i, 1);
        result = i ? symbolic_append(symbolic_header(OPERATION_CONCAT, 8 * (i + 1), 0), byte, result, 0) : byte;
    }
    return result;
}

/* Like shadow_read, but a concrete value also gets a step. */
static Expression shadow_element(const uint8_t *address, uint32_t size) {
    const Expression element = shadow_read(address, size);
    return element ? element : shadow_constant(address, size);
}

static void shadow_write(const uint8_t *address, uint32_t size, Expression value) {
    for (uint32_t i = 0; i < size && (value || shadow); i++)
        shadow_set(address + i, (struct shadow_cell){value, (uint8_t)i, (uint8_t)size, address[i]});
}

static bool is_concrete(const uint8_t *address, size_t size) {
    for (size_t done = 0; done < size && shadow;) {
        const struct shadow_cell *cell = find_cell(address + done, false);
        const size_t page_end = done + SHADOW_PAGE_BYTES - (uintptr_t)(address + done) % SHADOW_PAGE_BYTES;
        for (; cell && done < page_end && done < size; done++, cell++)
            if (cell->expression && cell->value == address[done]) return false;
        done = page_end;
    }
    return true;
}

/* How many bytes of a string could matter under some input, at most limit: up to a terminator that does not
 * depend on the input, or to the last of the bytes that do. Returns 0 if none of them does. */
size_t __seltzer_symbolic_extent(const uint8_t *text, size_t limit) {
    bool varies = false;
    size_t size = 0;
    while (size < limit) {
        const bool known = is_concrete(text + size, 1);
        varies |= !known;
        if (text[size++] == 0 && (known || !shadow_get(text + size).expression)) break;
    }
    return varies ? size : 0;
}

int __seltzer_symbolic_varies(const uint8_t *address, size_t size) { return !is_concrete(address, size); }

/* Its result has no expression. */
uint64_t __seltzer_symbolic_present(uint64_t value) { return value; }

/* A longer block is left to the check of each cell's value, since a copy that costs no steps must be quick. */
enum { LONGEST_SHADOW_BLOCK = 1 << 16 };

void __seltzer_symbolic_copy(const uint8_t *to, const uint8_t *from, size_t size) {
    if (!shadow || size > LONGEST_SHADOW_BLOCK) return;
    const bool forwards = (uintptr_t)to < (uintptr_t)from;
    for (size_t done = 0; done < size; done++) {
        const size_t i = forwards ? done : size - 1 - done;
        shadow_set(to + i, shadow_get(from + i));
    }
}

void __seltzer_symbolic_fill(const uint8_t *address, Expression value, size_t size) {
    if ((!shadow && !value) || size > LONGEST_SHADOW_BLOCK) return;
    const Expression byte = __seltzer_symbolic_convert(symbolic_header(OPERATION_EXTRACT, 8, 0), value);
    for (size_t i = 0; i < size; i++) shadow_write(address + i, 1, byte);
}

const void *__seltzer_symbolic_guard(const char *address, uint8_t is_reached) {
    static const _Alignas(LINE_BYTES) char harmless[LINE_BYTES];
    const bool in_globals = address >= __seltzer_data && address < __seltzer_end - sizeof harmless;
    const bool on_stack = address < stack_top && address >= stack_top - STACK_BYTES;
    return is_reached & 1 || in_globals || on_stack || is_handed_out(address) ? address : harmless;
}

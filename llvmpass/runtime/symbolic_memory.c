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

/* The table that the next load or store indexes by an expression. */
static struct {
    Expression index; /* zero if there is none */
    Expression old;   /* the element at the index's present value, before the access */
    intptr_t position;
    uint32_t stride, length;
} shadow_table;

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
    for (uint32_t i = 0; i < size; i++)
        shadow_set(address + i, (struct shadow_cell){value, (uint8_t)i, (uint8_t)size, address[i]});
}

static const uint8_t *table_element(const uint8_t *accessed, uint32_t position) {
    return accessed + (((intptr_t)position - shadow_table.position) * (intptr_t)shadow_table.stride);
}

static Expression table_select(uint32_t position, uint32_t size, Expression there, Expression elsewhere) {
    const Expression chosen = symbolic_compare(shadow_table.index, COMPARE_EQUAL, position);
    return symbolic_append(symbolic_header(OPERATION_SELECT, 8 * size, 0), chosen, there, elsewhere);
}

/* Only one index of an access may vary, and only within its table. */
void __seltzer_symbolic_index(const uint8_t *address, uint32_t size, Expression index, intptr_t value, uint32_t stride,
                              uint32_t length) {
    if (!index) return;
    if (shadow_table.index || (uintptr_t)value >= length) {
        __seltzer_symbolic_pin(index, value);
        return;
    }
    __seltzer_symbolic_branch(NO_LABEL, symbolic_compare(index, COMPARE_LESS, length), true);
    shadow_table.index = index;
    shadow_table.old = shadow_element(address, size);
    shadow_table.position = value;
    shadow_table.stride = stride;
    shadow_table.length = length;
}

Expression __seltzer_symbolic_load(const uint8_t *address, uint32_t size) {
    if (!shadow_table.index) return shadow ? shadow_read(address, size) : 0;
    Expression result = shadow_element(table_element(address, 0), size);
    for (uint32_t i = 1; i < shadow_table.length; i++)
        result = table_select(i, size, shadow_element(table_element(address, i), size), result);
    shadow_table.index = 0;
    return result;
}

void __seltzer_symbolic_store(const uint8_t *address, uint32_t size, Expression value) {
    if (!shadow_table.index) {
        if (value || shadow) shadow_write(address, size, value);
        return;
    }
    if (!value) value = shadow_constant(address, size);
    for (uint32_t i = 0; i < shadow_table.length; i++) {
        const uint8_t *element = table_element(address, i);
        const Expression old = element == address ? shadow_table.old : shadow_element(element, size);
        shadow_write(element, size, table_select(i, size, value, old));
    }
    shadow_table.index = 0;
}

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

/* Loads and stores, and the tables that they index by an expression. */
#include "symbolic.h"

#include <ctype.h>

enum {
    /* Where elements can vary, an access takes a few steps for each of them. Tables of bytes must fit. */
    LONGEST_VARYING_TABLE = 256,
    /* A longer table of known numbers goes into the log as it is, and only once while it does not change. */
    LONGEST_KNOWN_TABLE = 1 << 16,
    LOGGED_TABLES = 16,
    CTYPE_FIRST = -128,
    CTYPE_LENGTH = 384,
};

/* The table that the next load or store indexes. */
static struct table {
    Expression index; /* zero if there is none */
    Expression old;   /* the element at the index's present value, before the access */
    bool is_known;
    intptr_t position;
    uint32_t stride, length;
} table;

static const uint8_t *table_element(const uint8_t *accessed, uint32_t position) {
    return accessed + (((intptr_t)position - table.position) * (intptr_t)table.stride);
}

static Expression table_select(uint32_t position, uint32_t size, Expression there, Expression elsewhere) {
    const Expression chosen = symbolic_compare(table.index, COMPARE_EQUAL, position);
    return symbolic_append(symbolic_header(OPERATION_SELECT, 8 * size, 0), chosen, there, elsewhere);
}

static bool is_ctype_table(const void *base) {
    return base == *__ctype_b_loc() || base == *__ctype_tolower_loc() || base == *__ctype_toupper_loc();
}

static Expression shifted_index(Expression index, intptr_t offset) {
    const uint32_t bits = 8 * sizeof offset;
    const Expression word = symbolic_append(symbolic_header(OPERATION_SIGN_EXTEND, bits, 0), index, 0, 0);
    return symbolic_append(symbolic_header(OPERATION_ADD, bits, 0), word,
                           symbolic_constant(bits, (uint64_t[2]){(uintptr_t)offset}), 0);
}

/* Of a pointer, only some tell how far they reach: those to libc's tables, to a heap block, and to a global. */
static uint32_t length_behind(const uint8_t *base, uint32_t stride) {
    const struct block *block = (uintptr_t)base % BLOCK_ALIGNMENT == 0 ? block_of((void *)base) : NULL;
    if (block) return usable_bytes(block) / stride;
    for (uint32_t i = 0; i < __seltzer_arrays_length; i++)
        if ((const uint8_t *)__seltzer_arrays[i].address == base) return __seltzer_arrays[i].size / stride;
    return 0;
}

/* A walk along links that are inputs would fill the log with one long table, again and again. */
static bool can_afford(const uint8_t *first, uint32_t length, uint32_t stride) {
    enum { CHEAP_LENGTH = 32, LOG_STEPS_PER_ELEMENT = 16 };
    static uint64_t elements;
    if (length <= CHEAP_LENGTH || is_concrete(first, (size_t)(length - 1) * stride + 1)) return true;
    return (elements += length) * LOG_STEPS_PER_ELEMENT <= seltzer_log()->options[0];
}

/* Only one index of an access may vary, and only within its table. */
void __seltzer_symbolic_index(const uint8_t *address, uint32_t size, Expression index, intptr_t value, uint32_t stride,
                              uint32_t length, uint32_t stores) {
    if (!index) return;
    const uint8_t *first = address - value * (intptr_t)stride;
    const bool is_array = length > 0;
    if (!is_array && is_ctype_table(first)) {
        index = shifted_index(index, -CTYPE_FIRST);
        value -= CTYPE_FIRST;
        first += CTYPE_FIRST * (intptr_t)stride;
        length = CTYPE_LENGTH;
    } else if (!is_array && stride > 0) {
        length = length_behind(first, stride);
    }
    const bool is_short = is_array && length <= LONGEST_VARYING_TABLE && can_afford(first, length, stride);
    const bool in_table = !table.index && (uintptr_t)value < length;
    const bool is_known = in_table && !is_short && !stores && size <= sizeof(uint64_t) &&
                          length <= LONGEST_KNOWN_TABLE && is_concrete(first, (size_t)(length - 1) * stride + size);
    if (!in_table || !(is_short || is_known)) {
        __seltzer_symbolic_pin(index, value);
        return;
    }
    __seltzer_symbolic_branch(NO_LABEL, symbolic_compare(index, COMPARE_LESS, length), true);
    table = (struct table){index, is_known ? 0 : shadow_element(address, size), is_known, value, stride, length};
}

static uint64_t hash_table(const uint8_t *first, uint32_t size) {
    uint64_t hash = table.length * sizeof(uint64_t) + size;
    for (uint32_t i = 0; i < table.length; i++) {
        uint64_t element = 0;
        memcpy(&element, first + (size_t)i * table.stride, size);
        hash = (hash ^ hash >> 29 ^ element) * 0x9e3779b97f4a7c15;
    }
    return hash;
}

static Expression log_table(const uint8_t *first, uint32_t size) {
    static struct {
        uint64_t hash;
        Expression step;
    } logged[LOGGED_TABLES];
    charge(table.length / HEAP_BYTES_PER_STEP);
    const uint64_t hash = hash_table(first, size);
    const uint32_t entry = (hash >> 32) % LOGGED_TABLES;
    if (logged[entry].step && logged[entry].hash == hash) return logged[entry].step;
    const Expression step = symbolic_append(symbolic_header(OPERATION_TABLE, 8 * size, 0), table.length, 0, 0);
    Expression words[3] = {0};
    for (size_t done = 0; done < (size_t)table.length * size; done++) {
        ((uint8_t *)words)[done % sizeof words] = first[done / size * table.stride + done % size];
        if ((done + 1) % sizeof words == 0 || done + 1 == (size_t)table.length * size)
            symbolic_append(symbolic_header(OPERATION_TABLE_BYTES, 0, 0), words[0], words[1], words[2]);
    }
    logged[entry].hash = hash;
    return logged[entry].step = step;
}

Expression __seltzer_symbolic_load(const uint8_t *address, uint32_t size) {
    if (!table.index) return shadow_read(address, size);
    const uint8_t *first = table_element(address, 0);
    Expression result = table.is_known ? symbolic_append(symbolic_header(OPERATION_LOOKUP, 8 * size, 0), table.index,
                                                         log_table(first, size), 0)
                                       : shadow_element(first, size);
    for (uint32_t i = 1; i < table.length && !table.is_known; i++)
        result = table_select(i, size, shadow_element(table_element(address, i), size), result);
    table.index = 0;
    return result;
}

void __seltzer_symbolic_store(const uint8_t *address, uint32_t size, Expression value) {
    if (!table.index) {
        shadow_write(address, size, value);
        return;
    }
    if (!value) value = shadow_constant(address, size);
    for (uint32_t i = 0; i < table.length; i++) {
        const uint8_t *element = table_element(address, i);
        const Expression old = element == address ? table.old : shadow_element(element, size);
        shadow_write(element, size, table_select(i, size, value, old));
    }
    table.index = 0;
}

/* Writes the log of a traced run: a step for each operation on a value that depends on the input. */
#include "symbolic.h"

/* The constants that were logged last, which most programs use again and again. */
enum { RECENT_CONSTANTS = 256 };
static struct recent_constant {
    uint64_t value;
    uint32_t bits;
    Expression expression;
} recent_constants[RECENT_CONSTANTS];

/* The log's first option is the number of steps that it may hold. A full log ends the run. */
static Expression symbolic_append(uint32_t header, Expression a, Expression b, Expression c) {
    struct log *log = seltzer_log();
    const struct step step = {header, a, b, c};
    const uint32_t count = log->used / sizeof step;
    if (count >= log->options[0] || count >= log->capacity / sizeof step) end_run(ENDING_MEMORY_LIMIT);
    memcpy(log->bytes + (count * sizeof step), &step, sizeof step);
    log->used = (count + 1) * sizeof step;
    return count + 1;
}

static Expression symbolic_constant(uint32_t bits, const uint64_t value[2]) {
    const uint64_t low = value[0];
    if (bits > 64) {
        const Expression high = symbolic_constant(bits - 64, (uint64_t[2]){value[1]});
        return symbolic_append(symbolic_header(OPERATION_CONCAT, bits, 0), high, symbolic_constant(64, value), 0);
    }
    struct recent_constant *recent = &recent_constants[((low + bits) * 0x9e3779b97f4a7c15 >> 32) % RECENT_CONSTANTS];
    if (recent->bits != bits || recent->value != low) {
        const uint32_t header = symbolic_header(OPERATION_CONSTANT, bits, 0);
        *recent = (struct recent_constant){low, bits, symbolic_append(header, 0, (uint32_t)low, (uint32_t)(low >> 32))};
    }
    return recent->expression;
}

/* Indices are compared as the address computation uses them: sign-extended to a word. */
static Expression symbolic_compare(Expression index, uint32_t order, intptr_t value) {
    const uint32_t bits = 8 * sizeof value;
    const Expression word = symbolic_append(symbolic_header(OPERATION_SIGN_EXTEND, bits, 0), index, 0, 0);
    const Expression constant = symbolic_constant(bits, (uint64_t[2]){(uintptr_t)value});
    return symbolic_append(symbolic_header(OPERATION_COMPARE_UNSIGNED, 1, order), word, constant, 0);
}

static Expression symbolic_operand(uint32_t bits, Expression expression, uintptr_t value, uint32_t position) {
    if (expression) return expression;
    return symbolic_constant(bits, bits > 8 * sizeof value ? __seltzer_symbolic_wide[position] : (uint64_t[2]){value});
}

static Expression unlogged_input(uint32_t index, uint32_t bits) {
    _Static_assert(MAX_VALUES == 1 << UNLOGGED_INDEX_BITS, "each index fits");
    return UNLOGGED_INPUT | bits << UNLOGGED_INDEX_BITS | index % MAX_VALUES;
}

Expression __seltzer_symbolic_input(uint32_t kind) {
    if (is_byte(kind)) return unlogged_input(seltzer_reads() - 1, 64);
    return symbolic_append(symbolic_header(OPERATION_INPUT, 64, kind), seltzer_reads() - 1, 0, 0);
}

Expression __seltzer_symbolic_binary(uint32_t header, Expression a, uintptr_t a_value, Expression b,
                                     uintptr_t b_value) {
    if (!a && !b) return 0;
    const uint32_t operation = header & 0xff;
    const uint32_t bits = header >> 24;
    /* Merged branches are full of these, and most of their conditions are concrete. */
    if (bits == 1 && (!a || !b) && (operation == OPERATION_AND || operation == OPERATION_OR)) {
        const bool known = a ? b_value : a_value;
        return known == (operation == OPERATION_AND) ? a | b : 0;
    }
    const Expression left = symbolic_operand(bits, a, a_value, 0);
    return symbolic_append(header, left, symbolic_operand(bits, b, b_value, 1), 0);
}

Expression __seltzer_symbolic_convert(uint32_t header, Expression a) {
    const uint32_t bits = header >> 8 & 0xff;
    if (a & UNLOGGED_INPUT && (header & 0xffffff) == symbolic_header(OPERATION_EXTRACT, bits, 0))
        return unlogged_input(a, bits);
    return a ? symbolic_append(header, a, 0, 0) : 0;
}

Expression __seltzer_symbolic_select(uint32_t header, Expression condition, uintptr_t holds, Expression a,
                                     uintptr_t a_value, Expression b, uintptr_t b_value) {
    if (!condition) return holds ? a : b;
    const uint32_t bits = header >> 24;
    const Expression first = symbolic_operand(bits, a, a_value, 0);
    const Expression second = symbolic_operand(bits, b, b_value, 1);
    if (first == second) return a;
    return symbolic_append(header, condition, first, second);
}

void __seltzer_symbolic_branch(uint32_t label, Expression condition, uintptr_t holds) {
    if (condition) symbolic_append(symbolic_header(OPERATION_BRANCH, 0, holds ? BRANCH_TRUE : 0), condition, 0, label);
}

/* Returns the direction to take. A run goes on past an assumption that another input could meet, so
 * that one run collects a whole chain of them. */
uint32_t __seltzer_symbolic_assume(uint32_t label, Expression condition, uintptr_t holds, uint32_t survival) {
    if (!condition) return (uint32_t)holds;
    const uint32_t detail = (survival ? BRANCH_TRUE : 0) | (holds != survival ? BRANCH_FORCED : 0);
    symbolic_append(symbolic_header(OPERATION_BRANCH, 0, detail), condition, 0, label);
    return survival;
}

void __seltzer_symbolic_choice(uint32_t label, Expression reached, uintptr_t is_reached, Expression condition,
                               uintptr_t holds) {
    if (!reached && (!is_reached || !condition)) return;
    const Expression first = symbolic_operand(1, condition, holds, 0);
    symbolic_append(symbolic_header(OPERATION_CHOICE, 0, 0), first, symbolic_operand(1, reached, is_reached, 0), label);
}

void __seltzer_symbolic_pin(Expression index, intptr_t value) {
    if (index) __seltzer_symbolic_branch(NO_LABEL, symbolic_compare(index, COMPARE_EQUAL, value), true);
}

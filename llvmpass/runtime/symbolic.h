/* The log of a traced run, which the Go package fuzz/internal/solve reads, and the hooks that the
 * pass's symbolic.cpp calls to write it. */
#pragma once
#include "../common/operations.h"
#include "runtime.h"

/* The number of a step, counted from one. Zero stands for a value that does not depend on the input. */
typedef uint32_t Expression;

#define NO_LABEL UINT32_MAX

struct step {
    uint32_t header; /* from the lowest byte up: operation, bits of the result, detail, bits of an operand */
    Expression a, b, c;
};

Expression __seltzer_symbolic_arguments[TRACED_ARGUMENTS];
uintptr_t __seltzer_symbolic_blocks[TRACED_ARGUMENTS]; /* where a structure that is passed by value came from */
Expression __seltzer_symbolic_results[TRACED_RESULTS];
/* The values of operands that are wider than a word. */
_Alignas(16) uint64_t __seltzer_symbolic_wide[WIDE_OPERANDS][2];

/* symbolic.c */
Expression __seltzer_symbolic_input(uint32_t kind);
Expression __seltzer_symbolic_binary(uint32_t header, Expression a, uintptr_t a_value, Expression b, uintptr_t b_value);
Expression __seltzer_symbolic_convert(uint32_t header, Expression a);
Expression __seltzer_symbolic_select(uint32_t header, Expression condition, uintptr_t holds, Expression a,
                                     uintptr_t a_value, Expression b, uintptr_t b_value);
void __seltzer_symbolic_branch(uint32_t label, Expression condition, uintptr_t holds);
uint32_t __seltzer_symbolic_assume(uint32_t label, Expression condition, uintptr_t holds, uint32_t survival);
void __seltzer_symbolic_choice(uint32_t label, Expression reached, uintptr_t is_reached, Expression condition,
                               uintptr_t holds);
void __seltzer_symbolic_pin(Expression index, intptr_t value);

static Expression symbolic_append(uint32_t header, Expression a, Expression b, Expression c);
static Expression symbolic_constant(uint32_t bits, const uint64_t value[2]);
static Expression symbolic_operand(uint32_t bits, Expression expression, uintptr_t value, uint32_t position);
static Expression symbolic_compare(Expression index, uint32_t order, intptr_t value);

static inline uint32_t symbolic_header(uint32_t operation, uint32_t bits, uint32_t detail) {
    return operation | bits << 8 | detail << 16;
}

/* symbolic_memory.c */
static Expression shadow_read(const uint8_t *address, uint32_t size);
static Expression shadow_element(const uint8_t *address, uint32_t size);
static Expression shadow_constant(const uint8_t *address, uint32_t size);
static void shadow_write(const uint8_t *address, uint32_t size, Expression value);
static bool is_concrete(const uint8_t *address, size_t size);
void __seltzer_symbolic_copy(const uint8_t *to, const uint8_t *from, size_t size);
void __seltzer_symbolic_fill(const uint8_t *address, Expression value, size_t size);

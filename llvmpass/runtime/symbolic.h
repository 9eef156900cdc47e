/* The log of a traced run, which the Go package fuzz/internal/solve reads, and the hooks that the
 * pass's symbolic.cpp calls to write it. */
#pragma once
#include "runtime.h"

/* The number of a step, counted from one. Zero stands for a value that does not depend on the input. */
typedef uint32_t Expression;

/* The operations that the runtime treats specially. The pass's symbolic.h lists the others. */
enum {
    OPERATION_CONSTANT = 0, /* b and c are the low and the high half of the value */
    OPERATION_INPUT = 1,    /* a is the value's index, and the detail its kind */
    OPERATION_AND = 12,
    OPERATION_OR = 13,
    OPERATION_CONCAT = 19,
    OPERATION_SELECT = 20,
    OPERATION_EXTRACT = 21, /* the detail is the lowest bit */
    OPERATION_SIGN_EXTEND = 23,
    OPERATION_COMPARE_UNSIGNED = 64,
    OPERATION_BRANCH = 67, /* a is the condition, c the label, and the detail holds the BRANCH_ bits */
    OPERATION_CHOICE = 68, /* a merged branch: a is the condition, b whether it is reached, c the label */
};

enum { COMPARE_EQUAL = 1, COMPARE_LESS = 4 };
enum {
    BRANCH_TRUE = 1,   /* the run went on as if the condition held */
    BRANCH_FORCED = 2, /* although its value was the other one */
};
#define NO_LABEL UINT32_MAX

struct step {
    uint32_t header; /* from the lowest byte up: operation, bits of the result, detail, bits of an operand */
    Expression a, b, c;
};

enum { TRACED_ARGUMENTS = 16, WIDE_OPERANDS = 2 };
extern Expression __seltzer_symbolic_arguments[TRACED_ARGUMENTS];
extern Expression __seltzer_symbolic_result;
/* The values of operands that are wider than a word. */
extern uint64_t __seltzer_symbolic_wide[WIDE_OPERANDS][2];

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
static Expression symbolic_compare(Expression index, uint32_t order, intptr_t value);

static inline uint32_t symbolic_header(uint32_t operation, uint32_t bits, uint32_t detail) {
    return operation | bits << 8 | detail << 16;
}

/* symbolic_memory.c */
void __seltzer_symbolic_index(const uint8_t *address, uint32_t size, Expression index, intptr_t value, uint32_t stride,
                              uint32_t length);
Expression __seltzer_symbolic_load(const uint8_t *address, uint32_t size);
void __seltzer_symbolic_store(const uint8_t *address, uint32_t size, Expression value);
void __seltzer_symbolic_copy(const uint8_t *to, const uint8_t *from, size_t size);
void __seltzer_symbolic_fill(const uint8_t *address, Expression value, size_t size);

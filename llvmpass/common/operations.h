/* The steps of a traced run's log, which the pass asks for and the runtime writes. A test holds the numbers
 * of the Go packages solve and expr to these. */
#pragma once

enum operation {
    OPERATION_CONSTANT, /* b and c are the low and the high half of the value */
    OPERATION_INPUT,    /* a is the value's index, and the detail its kind */
    OPERATION_ADD,
    OPERATION_SUB,
    OPERATION_MUL,
    OPERATION_UNSIGNED_DIV,
    OPERATION_SIGNED_DIV,
    OPERATION_UNSIGNED_REM,
    OPERATION_SIGNED_REM,
    OPERATION_SHIFT_LEFT,
    OPERATION_SHIFT_RIGHT,
    OPERATION_SIGNED_SHIFT_RIGHT,
    OPERATION_AND,
    OPERATION_OR,
    OPERATION_XOR,
    OPERATION_FLOAT_ADD,
    OPERATION_FLOAT_SUB,
    OPERATION_FLOAT_MUL,
    OPERATION_FLOAT_DIV,
    OPERATION_CONCAT,
    OPERATION_SELECT,
    OPERATION_EXTRACT, /* the detail is the lowest bit */
    OPERATION_ZERO_EXTEND,
    OPERATION_SIGN_EXTEND,
    OPERATION_FLOAT_TO_FLOAT,
    OPERATION_SIGNED_TO_FLOAT,
    OPERATION_UNSIGNED_TO_FLOAT,
    OPERATION_FLOAT_TO_SIGNED,
    OPERATION_FLOAT_TO_UNSIGNED,
    OPERATION_LOOKUP,     /* a is the index, and b the step of its table */
    OPERATION_FLOAT_CALL, /* the detail is the position in FLOAT_FUNCTIONS; one argument stands twice */

    OPERATION_TABLE = 62, /* a is the number of entries, whose bytes follow */
    OPERATION_TABLE_BYTES,
    OPERATION_COMPARE_UNSIGNED, /* the detail holds the COMPARE_ bits */
    OPERATION_COMPARE_SIGNED,
    OPERATION_COMPARE_FLOAT,
    OPERATION_BRANCH, /* a is the condition, c the label, and the detail holds the BRANCH_ bits */
    OPERATION_CHOICE, /* a merged branch: a is the condition, b whether it is reached, c the label */
    OPERATION_ROUND,  /* the head of the loop that the run is cut at: a is the number of values read */
    OPERATION_CARRY,  /* a new name for a, which that loop carries from round to round */
};

/* A byte of input gets no step, since a program may read 100,000 and look at few. An operand with the highest bit
 * names it: by its index in the low bits, and above those the width that it has been cut to. */
#define UNLOGGED_INPUT 0x80000000u
enum { UNLOGGED_INDEX_BITS = 21 };

/* The orders for which a comparison holds. These are the bits of LLVM's predicates for floats. */
enum { COMPARE_EQUAL = 1, COMPARE_GREATER = 2, COMPARE_LESS = 4, COMPARE_UNORDERED = 8 };

enum {
    BRANCH_TRUE = 1,   /* the run went on as if the condition held */
    BRANCH_FORCED = 2, /* although its value was the other one */
};

#define FLOAT_FUNCTIONS                                                                                                \
    "sqrt floor ceil trunc round rint fmin fmax fmod pow exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos "   \
    "atan atan2 sinh cosh tanh cbrt hypot erf fabs"

enum { TRACED_ARGUMENTS = 16, TRACED_RESULTS = 2, WIDE_OPERANDS = 2 };

/* How an argument past a function's last parameter is passed. */
enum passing { PASSING_INTEGER, PASSING_FLOAT, PASSING_BLOCK };

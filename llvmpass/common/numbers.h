/* The numbers on which the pass and the runtime agree. Tests hold Go's copies to them. */
#pragma once

enum kind {
    KIND_UNTYPED,
    KIND_BOOL,
    KIND_INT8,
    KIND_UINT8,
    KIND_INT16,
    KIND_UINT16,
    KIND_INT32,
    KIND_UINT32,
    KIND_INT64,
    KIND_UINT64,
    KIND_FLOAT32,
    KIND_FLOAT64,
    KIND_LOW128,
    KIND_HIGH_INT128,
    KIND_HIGH_UINT128,
    KIND_COUNT,
};

enum goal_kind {
    GOAL_BRANCH,
    GOAL_CONDITION,
    GOAL_STATEMENT,
    GOAL_ERROR_CALL,
    GOAL_INVALID_ACCESS,
    GOAL_INVALID_FREE,
    GOAL_OVERFLOW,
    GOAL_DIVISION_BY_ZERO,
    GOAL_BAD_SHIFT,
    GOAL_DISTINCTION,
    GOAL_OVERLAP,
    GOAL_UNDEFINED,
    GOAL_HUGE_REQUEST,
    GOAL_MISUSE,
    GOAL_LEAK,
    GOAL_UNFREED,
};

enum { ERROR_GOAL = 0 };

enum coverage { COVERAGE_OPEN, COVERAGE_FRAGILE, COVERAGE_CLEAN };

enum { RECORD_TRUE = 1, RECORD_XOR = 2, RECORD_SIGNED = 4, RECORD_FLOAT = 8 };
/* Beside those, a site's flags may say that it tests two values for equality, neither of which is a constant. */
enum { SITE_MATCHES = 16 };

/* The low bits of a calling context's hash count the calls on the stack. */
enum { DEPTH_BITS = 10 };

/* The calls for which the runtime may keep memos, and the words that each may take. */
enum { MAX_SET_UP_CALLS = 64, SET_UP_ARGUMENTS = 4 };

/* Where memory is checked, objects start at multiples of this, and a gap follows each global. */
enum { OBJECT_ALIGNMENT = 16, GLOBAL_GAP_BYTES = 48 };

/* Where a global lies: in one of the linker's two spans, or by itself. */
enum region { REGION_DATA, REGION_ZEROES, REGION_SINGLE };

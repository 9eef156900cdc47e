/* Gives the program its input values. */
#include "runtime.h"

#include <math.h>

static const struct {
    uint64_t mask, sign;
    uint32_t size;
} kind_shapes[KIND_COUNT] = {
    [KIND_UNTYPED] = {UINT8_MAX, 0, 1},       [KIND_BOOL] = {1, 0, 1},
    [KIND_INT8] = {UINT8_MAX, 1u << 7, 1},    [KIND_UINT8] = {UINT8_MAX, 0, 1},
    [KIND_INT16] = {UINT16_MAX, 1u << 15, 2}, [KIND_UINT16] = {UINT16_MAX, 0, 2},
    [KIND_INT32] = {UINT32_MAX, 1u << 31, 4}, [KIND_UINT32] = {UINT32_MAX, 0, 4},
    [KIND_INT64] = {UINT64_MAX, 0, 8},        [KIND_UINT64] = {UINT64_MAX, 0, 8},
    [KIND_FLOAT32] = {UINT32_MAX, 0, 4},      [KIND_FLOAT64] = {UINT64_MAX, 0, 8},
    [KIND_LOW128] = {UINT64_MAX, 0, 8},       [KIND_HIGH_INT128] = {UINT64_MAX, 0, 8},
    [KIND_HIGH_UINT128] = {UINT64_MAX, 0, 8},
};

static uint32_t kind_bits(uint32_t kind) { return 8 * kind_shapes[kind].size; }

static double float_value(uint32_t kind, uint64_t bits) {
    if (kind == KIND_FLOAT64) return as_double(bits);
    float number;
    memcpy(&number, &(uint32_t){bits}, sizeof number);
    return number;
}

static uint64_t float_bits(uint32_t kind, double number) {
    if (kind == KIND_FLOAT64) return double_bits(number);
    uint32_t bits;
    memcpy(&bits, &(float){(float)number}, sizeof bits);
    return bits;
}

/* A test can spell only one NaN, so the program never gets another. */
static inline uint64_t normalize(uint32_t kind, uint64_t bits) {
    if (unlikely(is_float(kind)) && isnan(float_value(kind, bits))) return float_bits(kind, NAN);
    return ((bits & kind_shapes[kind].mask) ^ kind_shapes[kind].sign) - kind_shapes[kind].sign;
}

/* Does what only some reads need, and says which read is the next such one. */
static void pause_before_read(uint32_t place) {
    if (run.reads >= command.limits.values || run.bytes_left < 0) end_run(ENDING_INPUT_LIMIT);
    run.next_pause = command.limits.values;
    if (__seltzer_seeing_states) {
        pause_moving(place);
    } else if (command.exploring) {
        pause_exploring();
    } else if (command.options & OPTION_END_WITH_INPUT) {
        if (run.reads >= command.value_count) end_run(ENDING_EXIT);
        run.ate_test = has_read_standard_input();
        run.next_pause = 0;
    }
}

static inline uint64_t hand_over(uint32_t index, uint32_t kind, uint32_t place, uint64_t bits) {
    const uint64_t value = normalize(kind, bits);
    slots[index] = (struct slot){value, place, kind};
    if (is_byte(kind)) steps_at_read[index] = __seltzer_steps;
    run.reads = index + 1;
    return value;
}

static inline uint64_t given_value(uint32_t index) {
    return index < command.value_count ? command.values[index] : command.limits.fill;
}

static NOINLINE uint64_t read_slowly(uint32_t kind, uint32_t place) {
    if (run.reads >= run.next_pause || run.bytes_left < 0) pause_before_read(place);
    /* The modulo keeps racing threads within the array. */
    const uint32_t index = run.reads % MAX_VALUES;
    return hand_over(index, kind, place, command.exploring ? next_mutant_value(kind, place) : given_value(index));
}

/* The usual read calls nothing, and so saves no registers. Exploring limits values, not bytes. */
static inline __attribute__((always_inline)) uint64_t read_value(uint32_t kind, uint32_t call) {
    const uint32_t index = run.reads;
    const uint32_t place = (call + (__seltzer_frame >> DEPTH_BITS)) % PLACE_COUNT;
    if (command.exploring) {
        if (likely(index < run.next_pause && mutant_expects(place)))
            return hand_over(index, kind, place, take_mutant_value());
    } else {
        run.bytes_left -= (int32_t)kind_shapes[kind].size;
        if (likely(index < run.next_pause && run.bytes_left >= 0))
            return hand_over(index, kind, place, given_value(index));
    }
    return read_slowly(kind, place);
}

uint64_t __seltzer_read(uint32_t kind, uint32_t call) { return read_value(kind, call); }

/* One for each kind, by its number. The narrow name is for callers that use only the low 32 bits. */
#define READER(kind)                                                                                                   \
    uint64_t __seltzer_read64_##kind(uint32_t call) { return read_value(kind, call); }                                 \
    uint64_t __seltzer_read32_##kind(uint32_t call) __attribute__((alias("__seltzer_read64_" #kind)));
READER(0)
READER(1)
READER(2)
READER(3)
READER(4)
READER(5)
READER(6)
READER(7)
READER(8)
READER(9)
READER(10)
READER(11)
READER(12)
READER(13)
READER(14)
_Static_assert(KIND_COUNT == 15, "each kind has a reader");

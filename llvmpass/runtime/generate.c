/* Makes up values: by their type, from the program's constants, and within what their place accepts. */
#include "runtime.h"

#include <float.h>
#include <math.h>

enum { CERTAIN = 256 }; /* what chances are counted out of */

/* How one run fills the reads for which its parent has no value. */
static struct {
    uint64_t salt;
    uint32_t repeat_chance; /* of a place giving its one value of this run, so that loops and arrays are uniform */
    uint32_t wild_chance;   /* of a value ignoring its place's range */
    bool zeroes;
    int64_t slope; /* added for each read, to make rising or falling sequences */
} style;

/* Programs mostly test for flags, small counts, their own constants and the limits of a type. */
static uint64_t any_integer(uint32_t kind) {
    enum { ZERO, ONE, TINY, SMALL, NEGATIVE, CONSTANT, TYPE_LIMIT, SIZE, ANY_SCALE, ANY_BITS };
    static const uint8_t die[] = {
        ZERO,     ZERO,     ZERO,     ONE,        ONE,  TINY,      TINY,     SMALL,
        NEGATIVE, CONSTANT, CONSTANT, TYPE_LIMIT, SIZE, ANY_SCALE, ANY_BITS, ANY_BITS,
    };
    enum { TINY_BOUND = 8, SMALL_BOUND = 40, NEGATIVE_BOUND = 16, SIZE_BITS = 12 };
    const uint32_t bits = kind_bits(kind);
    switch (ROLL(die)) {
    case ZERO:
        return 0;
    case ONE:
        return 1;
    case TINY:
        return random_below(TINY_BOUND);
    case SMALL:
        return random_below(SMALL_BOUND);
    case NEGATIVE:
        return -(uint64_t)(1 + random_below(one_in(2) ? 2 : NEGATIVE_BOUND));
    case CONSTANT:
        if (__seltzer_integers_length == 0) return random_below(UINT8_MAX + 1);
        return __seltzer_integers[random_below(__seltzer_integers_length)] + (one_in(2) ? 0 : random_sign(1));
    case TYPE_LIMIT:
        return (1ull << (one_in(2) ? bits - 1 : random_below(bits))) + 1 - random_below(3);
    case SIZE:
        return random_magnitude(lesser(bits, SIZE_BITS));
    case ANY_SCALE:
        return random_sign(random_magnitude(bits));
    default:
        return random_bits();
    }
}

/* Random bits are nearly always huge or minute, and physical quantities are neither. */
static double any_float(uint32_t kind) {
    enum { SPECIAL, CONSTANT, WHOLE, FRACTION, MODERATE, ANY_BITS };
    static const uint8_t die[] = {SPECIAL, CONSTANT, WHOLE, FRACTION, MODERATE, MODERATE, ANY_BITS, ANY_BITS};
    static const double specials[] = {
        0, 0, 1, 1, 0.5, 2, INFINITY, NAN, FLT_MAX, FLT_MIN, FLT_TRUE_MIN, FLT_EPSILON, DBL_MAX, DBL_MIN, DBL_TRUE_MIN,
    };
    enum { LEAST_MODERATE_EXPONENT = -4, MODERATE_EXPONENTS = 24 };
    const double sign = one_in(3) ? -1 : 1;
    switch (ROLL(die)) {
    case SPECIAL:
        return sign * ROLL(specials);
    case CONSTANT:
        if (__seltzer_floats_length == 0) return sign * random_fraction();
        return as_double(__seltzer_floats[random_below(__seltzer_floats_length)]);
    case WHOLE:
        return (double)(int32_t)any_integer(KIND_INT16);
    case FRACTION:
        return sign * random_fraction();
    case MODERATE:
        return sign * ldexp(random_fraction(), LEAST_MODERATE_EXPONENT + (int)random_below(MODERATE_EXPONENTS));
    default:
        return float_value(kind, random_bits());
    }
}

static uint64_t value_in_range(uint32_t kind, const struct place *known, uint64_t value) {
    if (is_float(kind)) {
        const double low = as_double(known->low);
        const double high = as_double(known->high);
        const double number = float_value(kind, value);
        return number >= low && number <= high ? value : float_bits(kind, low + (high - low) * random_fraction());
    }
    const uint64_t span = known->high - known->low;
    /* In a range this narrow every value is a choice of its own, and none should be favoured. */
    enum { NARROW_SPAN = 64 };
    if (span < NARROW_SPAN) return known->low + random_below(span + 1);
    if (normalize(kind, value) - known->low <= span) return value;
    const uint64_t offset = random_magnitude(64 - __builtin_clzll(span));
    return known->low + (offset <= span ? offset : offset / 2);
}

static uint64_t draw_value(uint32_t kind, uint32_t place, uint32_t wild_chance) {
    const struct place *known = &shared.places[place % PLACE_COUNT];
    const uint32_t roll = (uint32_t)random_bits();
    if (kind == KIND_BOOL) return roll & 1;
    const uint32_t hints = lesser(known->hint_count, PLACE_HINTS);
    uint64_t value = 0;
    if (hints > 0 && roll / CERTAIN % 2)
        value = known->hints[random_below(hints)];
    else
        value = is_float(kind) ? float_bits(kind, any_float(kind)) : any_integer(kind);
    return known->has_range && roll % CERTAIN >= wild_chance ? value_in_range(kind, known, value) : value;
}

/* A new value for one read of the parent. Half of these test the limits of the range. */
static uint64_t invent_value(uint32_t kind, uint32_t place) { return draw_value(kind, place, CERTAIN / 2); }

/* Half of the runs repeat nothing. The others range up to uniform, as a long loop needs to stay in one arm.
 * Most keep to the ranges, since one wild value among many ends a run at its assumption. */
static void choose_style(void) {
    static const uint16_t repeat_chances[] = {0, 0, 0, 0, 128, 224, 250, CERTAIN};
    static const uint16_t wild_chances[] = {0, 0, 8, 96};
    static const int slopes[16] = {-1, 1};
    enum { RUNS_PER_ZEROES = 4 };
    style.salt = random_bits();
    style.repeat_chance = ROLL(repeat_chances);
    style.wild_chance = ROLL(wild_chances);
    style.zeroes = one_in(RUNS_PER_ZEROES);
    style.slope = ROLL(slopes);
}

/* A value for a read that the parent did not have. */
static uint64_t generate_value(uint32_t kind, uint32_t place) {
    if (random_below(CERTAIN) >= style.repeat_chance) return draw_value(kind, place, style.wild_chance);
    if (style.zeroes) return 0;
    const uint64_t resume = random_state;
    random_state = style.salt + place;
    const uint64_t value = draw_value(kind, place, style.wild_chance);
    random_state = resume;
    return is_float(kind) ? value : value + style.slope * run.reads;
}

static uint64_t nudge_float(uint32_t kind, uint64_t value) {
    enum { NEGATE, NEIGHBOUR, ADD_TO_BITS, ADD, SCALE };
    static const uint8_t die[] = {NEGATE, NEIGHBOUR, ADD_TO_BITS, ADD, ADD, SCALE, SCALE, SCALE};
    /* Steps go from 4 down to about the precision of the type. */
    enum { LARGEST_EXPONENT = 3, FLOAT_SCALES = 24, DOUBLE_SCALES = 40, NEIGHBOURS = 4 };
    const double number = float_value(kind, value);
    const int scale = (int)random_below(kind == KIND_FLOAT32 ? FLOAT_SCALES : DOUBLE_SCALES);
    const double step = ldexp(random_fraction() - 0.5, LARGEST_EXPONENT - scale);
    switch (ROLL(die)) {
    case NEGATE:
        return float_bits(kind, -number);
    case NEIGHBOUR:
        return value + random_sign(1 + random_below(NEIGHBOURS));
    case ADD_TO_BITS:
        return value + random_sign(random_magnitude(kind_bits(kind) - 1));
    case ADD:
        return float_bits(kind, number + step);
    default:
        return float_bits(kind, number + number * step);
    }
}

/* A value near the given one, at any scale. */
static uint64_t nudge_value(uint32_t kind, uint64_t value) {
    enum { BY_ONE, BY_LITTLE, FLIP_BIT, DOUBLE_OR_HALVE, BY_ANY_SCALE };
    static const uint8_t die[] = {BY_ONE,   BY_ONE,          BY_LITTLE,    BY_LITTLE,
                                  FLIP_BIT, DOUBLE_OR_HALVE, BY_ANY_SCALE, BY_ANY_SCALE};
    enum { LITTLE = 16 };
    if (kind == KIND_BOOL) return !value;
    if (is_float(kind)) return nudge_float(kind, value);
    switch (ROLL(die)) {
    case BY_ONE:
        return value + random_sign(1);
    case BY_LITTLE:
        return value + random_sign(1 + random_below(LITTLE));
    case FLIP_BIT:
        return value ^ 1ull << random_below(kind_bits(kind));
    case DOUBLE_OR_HALVE:
        return one_in(2) ? value * 2 : (uint64_t)((int64_t)value / 2);
    default:
        return value + random_sign(random_magnitude(kind_bits(kind)));
    }
}

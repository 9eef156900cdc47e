/* Makes up values: by their type, from the program's constants, and within what their place accepts. */
#include "runtime.h"

#include <float.h>
#include <math.h>

static uint64_t random_state;

/* How one run fills the reads for which its parent has no value. Chances are out of 256. */
static struct {
    uint64_t salt;
    uint32_t repeat_chance; /* of a place giving its one value of this run, so that loops and arrays are uniform */
    uint32_t wild_chance;   /* of a value ignoring its place's range */
    bool zeroes;
    int64_t slope; /* added for each read, to make rising or falling sequences */
} style;

static void seed_random(uint64_t seed) { random_state = seed; }

/* SplitMix64, whose first output is good for any seed. */
static inline uint64_t random_bits(void) {
    uint64_t bits = random_state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static inline uint32_t random_below(uint32_t bound) { return (uint64_t)(uint32_t)random_bits() * bound >> 32; }

static double random_fraction(void) { return (double)(int64_t)(random_bits() >> 11) * 0x1p-53; }

static uint64_t random_sign(uint64_t magnitude) { return random_bits() & 1 ? magnitude : -magnitude; }

/* Every order of magnitude is as likely as every other. */
static uint64_t random_magnitude(uint32_t bits) { return random_bits() >> (63 - random_below(bits)); }

static uint64_t any_integer(uint32_t kind) {
    const uint32_t bits = kind_bits(kind);
    const uint64_t roll = random_bits();
    const uint32_t detail = (uint32_t)(roll >> 32);
    switch (roll % 16) {
    case 0:
    case 1:
    case 2:
        return 0;
    case 3:
    case 4:
        return 1;
    case 5:
    case 6:
        return detail % 8;
    case 7:
        return detail % 40;
    case 8:
        return -(uint64_t)(1 + detail % (detail & 256 ? 2 : 16));
    case 9:
    case 10:
        if (__seltzer_integers_length == 0) return detail % 256;
        return __seltzer_integers[random_below(__seltzer_integers_length)] + (detail & 2 ? 0 : random_sign(1));
    case 11:
        /* The limits of the types are powers of two, give or take one. */
        return (1ull << (detail & 4 ? bits - 1 : random_below(bits))) - detail % 3 + 1;
    case 12:
        return random_magnitude(bits < 12 ? bits : 12);
    case 13:
        return random_sign(random_magnitude(bits));
    default:
        return random_bits();
    }
}

static double any_float(uint32_t kind) {
    static const double specials[] = {
        0, 0, 1, 1, 0.5, 2, INFINITY, NAN, FLT_MAX, FLT_MIN, FLT_TRUE_MIN, FLT_EPSILON, DBL_MAX, DBL_MIN, DBL_TRUE_MIN,
    };
    const double sign = random_below(3) == 0 ? -1 : 1;
    switch (random_below(8)) {
    case 0:
        return sign * specials[random_below(sizeof specials / sizeof *specials)];
    case 1:
        if (__seltzer_floats_length == 0) return sign * random_fraction();
        return as_double(__seltzer_floats[random_below(__seltzer_floats_length)]);
    case 2:
        return (double)(int32_t)any_integer(KIND_INT16);
    case 3:
        return sign * random_fraction();
    case 4:
    case 5:
        return sign * ldexp(random_fraction(), (int)random_below(24) - 4);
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
    if (span < 64) return known->low + random_below(span + 1);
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
    if (hints > 0 && (roll >> 8 & 1))
        value = known->hints[random_below(hints)];
    else
        value = is_float(kind) ? float_bits(kind, any_float(kind)) : any_integer(kind);
    return known->has_range && roll % 256 >= wild_chance ? value_in_range(kind, known, value) : value;
}

/* A new value for one read of the parent. Half of these test the limits of the range. */
static uint64_t invent_value(uint32_t kind, uint32_t place) { return draw_value(kind, place, 128); }

static void choose_style(void) {
    static const uint32_t repeat_chances[] = {0, 0, 0, 0, 128, 224, 250, 256};
    static const uint32_t wild_chances[] = {0, 0, 8, 96};
    const uint64_t roll = random_bits();
    style.salt = roll;
    style.repeat_chance = repeat_chances[roll % 8];
    style.wild_chance = wild_chances[(roll >> 3) % 4];
    style.zeroes = (roll >> 5) % 4 == 0;
    style.slope = (roll >> 7) % 8 == 0 ? (int64_t)(roll >> 9 & 2) - 1 : 0;
}

/* A value for a read that the parent did not have. */
static uint64_t generate_value(uint32_t kind, uint32_t place) {
    if (random_below(256) >= style.repeat_chance) return draw_value(kind, place, style.wild_chance);
    if (style.zeroes) return 0;
    const uint64_t resume = random_state;
    random_state = style.salt + place;
    const uint64_t value = draw_value(kind, place, style.wild_chance);
    random_state = resume;
    return is_float(kind) ? value : value + style.slope * run.reads;
}

static uint64_t nudge_float(uint32_t kind, uint64_t value) {
    const double number = float_value(kind, value);
    const double step = ldexp(random_fraction() - 0.5, 3 - (int)random_below(kind == KIND_FLOAT32 ? 24 : 40));
    switch (random_below(8)) {
    case 0:
        return float_bits(kind, -number);
    case 1:
        return value + random_sign(1 + random_below(4));
    case 2:
        return value + random_sign(random_magnitude(kind_bits(kind) - 1));
    case 3:
    case 4:
        return float_bits(kind, number + step);
    default:
        return float_bits(kind, number + number * step);
    }
}

/* A value near the given one, at any scale. */
static uint64_t nudge_value(uint32_t kind, uint64_t value) {
    if (kind == KIND_BOOL) return !value;
    if (is_float(kind)) return nudge_float(kind, value);
    switch (random_below(8)) {
    case 0:
    case 1:
        return value + random_sign(1);
    case 2:
    case 3:
        return value + random_sign(1 + random_below(16));
    case 4:
        return value ^ 1ull << random_below(kind_bits(kind));
    case 5:
        return random_bits() & 1 ? value * 2 : (uint64_t)((int64_t)value / 2);
    default:
        return value + random_sign(random_magnitude(kind_bits(kind)));
    }
}

static void widen_range(struct place *known, const struct slot *slot) {
    uint64_t value = slot->value;
    bool below = (int64_t)value < (int64_t)known->low;
    bool above = (int64_t)value > (int64_t)known->high;
    if (is_float(slot->kind)) {
        const double number = float_value(slot->kind, value);
        value = double_bits(number);
        if (isnan(number)) return;
        below = number < as_double(known->low);
        above = number > as_double(known->high);
    }
    if (below || !known->has_range) known->low = value;
    if (above || !known->has_range) known->high = value;
    known->has_range = true;
}

/* A value after which the program went on reading has passed whatever assumptions guard its place. */
static void learn_ranges(uint32_t from) {
    for (uint32_t i = from; i + 1 < run.reads; i++)
        widen_range(&shared.places[slots[i].place % PLACE_COUNT], &slots[i]);
}

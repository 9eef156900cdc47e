/* The runtime's random numbers. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

static uint64_t random_state;

/* SplitMix64, whose first output is good for any seed. */
static inline uint64_t random_bits(void) {
    uint64_t bits = random_state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static inline uint32_t random_below(uint32_t bound) { return (uint64_t)(uint32_t)random_bits() * bound >> 32; }

static inline bool one_in(uint32_t count) { return random_below(count) == 0; }

/* A die is an array of faces. A face that stands in it twice comes up twice as often. */
#define ROLL(die) ((die)[random_below(sizeof(die) / sizeof *(die))])

static inline double random_fraction(void) { return (double)(int64_t)(random_bits() >> 11) * 0x1p-53; }

static inline uint64_t random_sign(uint64_t magnitude) { return one_in(2) ? magnitude : -magnitude; }

/* Every order of magnitude is as likely as every other. */
static inline uint64_t random_magnitude(uint32_t bits) { return random_bits() >> (63 - random_below(bits)); }

/* A length from 1 to limit, mostly short. */
static inline uint32_t random_length(uint32_t limit) {
    const uint32_t scale = 1u << random_below(33 - __builtin_clz(limit));
    return 1 + random_below(scale < limit ? scale : limit);
}

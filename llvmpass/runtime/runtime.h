/* The parts of the runtime. They are compiled as one unit, so that all but the hooks can be static
 * and out of the program's reach. */
#pragma once
#include "commands.h"
#include "executor.h"
#include "heap.h"
#include "libc.h"
#include "machine.h"
#include "mutator.h"
#include "program.h"
#include "random.h"
#include "shared.h"

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define NOINLINE __attribute__((noinline))
/* Takes the place of a function of libc for all code in the process, unless a linked object does that itself. */
#define INTERPOSED __attribute__((weak))

enum { PAGE_BYTES = 4096, LINE_BYTES = 64 };

static inline size_t round_up(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }
static inline uint32_t lesser(uint32_t a, uint32_t b) { return a < b ? a : b; }
static inline size_t count_bytes(void) { return round_up(2 * (size_t)__seltzer_site_flags_length, LINE_BYTES); }
static inline size_t goal_bytes(void) { return round_up(__seltzer_goal_count, LINE_BYTES); }

static inline uint32_t record_flags(uint32_t site) { return __seltzer_site_flags[site] & ~SITE_MATCHES; }

/* Counts stop at their greatest value, or 256 hits would count as none. */
static inline void count_outcome(uint32_t outcome) {
    __seltzer_counts[outcome] += __seltzer_counts[outcome] != UINT8_MAX;
}

static inline double as_double(uint64_t bits) {
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static inline uint64_t double_bits(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* For the tracing build. */
static inline struct log *seltzer_log(void) { return shared.log; }
static inline uint32_t seltzer_reads(void) { return run.reads; }

/* What the engine asks of the target: its commands, the input of a run, and the results. */
#pragma once
#include "shared.h"

#include <stdbool.h>
#include <stddef.h>

/* What a run's counts have that no earlier run's had. */
struct raise {
    uint32_t outcome;  /* 1 + an outcome that occurred more often than ever, or 0 */
    uint8_t count;     /* how often it did */
    bool first;        /* some outcome occurred for the first time */
    bool cheaper;      /* than the parent, with all of its features */
    uint16_t features; /* how many of raised_features are this run's */
};

static struct feature raised_features[MAX_FEATURES];

/* The current command. It is a private copy, which a wild write to shared memory cannot change. */
static struct {
    bool exploring;
    uint32_t always_observed; /* the bits of a watch that call for __seltzer_observe at any distance */
    uint32_t options, shunned_luck;
    bool aborts_fail;
    struct limits limits;
    struct exploration exploration;
    const uint64_t *values; /* when executing: the input */
    uint32_t value_count;
} command;

/* The regions of shared memory. */
static struct {
    struct header *header;
    const uint8_t *covered, *excused;
    uint8_t *ceilings, *watch;
    uint64_t *nearest;
    struct place *places;
    uint32_t *heat;
    const struct word *words;
    const uint8_t *filter_watch;
    const uint64_t *filter_path;
    char *inputs, *results;
    struct log *log;
} shared;

static struct slot *slots;     /* the values that this run has read */
static int32_t *steps_at_read; /* for each of them that is a byte */

/* The byte string of the current run. Without one, bytes is NULL. */
static struct string {
    const uint8_t *bytes;
    uint32_t size, window_start, window_length;
} string;

/* bytes.c */
static const struct input *load_input(const struct input *input);

/* commands.c */
static void prepare_commands(void);
static void serve_command(void);

/* results.c */
static bool was_cut(void);
static inline bool is_clear_line(const uint8_t *bytes);
static inline uint64_t find_exceeding(const uint8_t *bytes, const uint8_t *limits);
static void begin_results(void);
static struct record *result_records(void);
static uint32_t collect_goals(void);
static void publish_arrival(struct arrival arrival, const struct slot *values);
static bool has_new_goal(void);
static void publish_result(uint32_t goal_count, struct raise raise, uint32_t number);
static bool results_full(void);

/* read.c */
static inline uint64_t normalize(uint32_t kind, uint64_t bits);
static uint32_t kind_bits(uint32_t kind);
static double float_value(uint32_t kind, uint64_t bits);
static uint64_t float_bits(uint32_t kind, double number);
static inline bool is_byte(uint32_t kind) { return kind == KIND_UNTYPED || kind == KIND_INT8 || kind == KIND_UINT8; }
static inline bool is_float(uint32_t kind) { return kind == KIND_FLOAT32 || kind == KIND_FLOAT64; }

/* The parts of the runtime. They are compiled as one unit, so that all but the hooks can be static
 * and out of the program's reach. */
#pragma once
#include "machine.h"
#include "program.h"
#include "random.h"
#include "shared.h"

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define NOINLINE __attribute__((noinline))

/* Why a run ended. */
enum ending {
    ENDING_EXIT,
    ENDING_ABORT,
    ENDING_SIGNAL,
    ENDING_UNSAVED, /* an exit at which TestCov saves no coverage */
    ENDING_TIMEOUT,
    ENDING_INPUT_LIMIT,
    ENDING_MEMORY_LIMIT,
    ENDING_HOPELESS, /* no open goal can follow */
};

enum { STEPS_PER_LIBC_CALL = 16, STEPS_PER_SYSTEM_CALL = 200, HEAP_BYTES_PER_STEP = 128 };
enum { BLOCK_ALIGNMENT = 16, GIANT_BLOCK_BYTES = 32 << 20 };
enum { MAX_EXIT_HANDLERS = 32, STACK_BYTES = 8 << 20, PAGE_BYTES = 4096, LINE_BYTES = 64 };

/* Tells one crash from another. */
struct fault {
    uint32_t address, signal;
    enum cause cause;
};

/* What a run's counts have that no earlier run's had. */
struct raise {
    uint32_t outcome; /* 1 + an outcome that occurred more often than ever, or 0 */
    uint8_t count;    /* how often it did */
    bool first;       /* some outcome occurred for the first time */
    bool cheaper;     /* than the parent, with all of its features */
};

enum { HASHED_LOOPS = 3 };

struct state_hash {
    uint64_t coarse, exact;
};

/* The state of the current run: what a fork hands back, and what a snapshot keeps. */
static struct run {
    uint32_t reads;
    uint32_t next_pause; /* reading this value takes the slow path */
    int32_t bytes_left;
    struct record *next_record, *last_record;
    const uint64_t *expected; /* the next key of the filter's path, or NULL once the run has left it */
    enum ending ending;
    struct fault fault;
    uint8_t luck; /* LUCK_ bits */
    bool recording_stopped;
    bool ate_test; /* read standard input, which holds the test under TestCov, and then another value */
    bool read_descriptor_zero;
    bool used_random;
    bool parsed_options, holds_handlers;
    bool holds_libc_state;   /* of a kind that a reset undoes, but a snapshot cannot keep */
    uint8_t closed_standard; /* a bit for each standard stream */
    bool left_runtime;       /* has called a function whose effects only a fork can contain */
    int32_t steps_at_last_state;
    struct state_hash loops[HASHED_LOOPS]; /* of what each carried into its latest round */
    char *last_local;                      /* of those that have moved to the heap */
    uint32_t exit_handler_count;
    char *next_token; /* for strtok */
} run;

/* The current command. It is a private copy, which a wild write to shared memory cannot change. */
static struct {
    bool exploring;
    uint32_t always_observed; /* the bits of a watch that call for __seltzer_observe at any distance */
    uint32_t options, shunned_luck;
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
    uint32_t *states, *heat;
    const struct word *words;
    const uint8_t *filter_watch;
    const uint64_t *filter_path;
    char *inputs, *results;
    struct log *log;
} shared;

static struct slot *slots;     /* the values that this run has read */
static int32_t *steps_at_read; /* for each of them that is a byte */
static char *stack_top;
static size_t arena_bytes;
static bool in_fork;
static volatile bool running;   /* this process is in the program, so a signal ends the run */
static volatile uint32_t ticks; /* of the watchdog's clock */

static inline size_t round_up(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }
static inline uint32_t lesser(uint32_t a, uint32_t b) { return a < b ? a : b; }
static inline size_t count_bytes(void) { return round_up(2 * (size_t)__seltzer_site_flags_length, LINE_BYTES); }
static inline size_t goal_bytes(void) { return round_up(__seltzer_goal_count, LINE_BYTES); }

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

/* server.c */
static void *map_memory(uintptr_t address, size_t size, int protection, int flags);
static _Noreturn void give_up(const char *what);

/* run.c */
static void prepare_runs(void);
static void start_watchdog(void);
static void run_program(struct record *records, uint32_t capacity, bool resume);
static _Noreturn void end_run(enum ending ending);
static void charge(size_t steps);
static bool overdue(void);
static int32_t steps_used(void);

/* faults.c */
static void prepare_faults(void);
static _Noreturn void end_by_fault(enum cause cause, int signal_number, const void *address);
static bool is_new_fault(void);

/* results.c */
static bool was_cut(void);
static inline bool is_clear_line(const uint8_t *bytes);
static inline uint64_t find_exceeding(const uint8_t *bytes, const uint8_t *limits);
static void begin_results(void);
static struct record *result_records(void);
static uint32_t collect_goals(void);
static void publish_result(uint32_t goal_count, struct raise raise);
static bool results_full(void);

/* fork.c */
static void prepare_forks(void);
static _Noreturn void hand_back(void);
static int64_t take_fork_cost(void);
static void continue_in_fork(void);
void __seltzer_isolate(void);

/* globals.c */
static void prepare_globals(void);
static void reset_globals(void);
static bool unprotect_global(const char *address);
static void unprotect_globals(void);
static void protect_globals_again(void);
static void visit_globals(void (*visit)(void *address, size_t size));

/* heap.c */
static void prepare_heap(void);
static void reset_heap(void);
static void visit_heap(void (*visit)(void *address, size_t size));
static uint64_t heap_hash(void);
static size_t heap_bytes(void);
static inline size_t arena_offset(const void *pointer);
static bool in_arena(const void *pointer);
static inline bool is_handed_out(const void *pointer);
static void clear_bytes(char *start, size_t size);
struct block;
static inline void *take_block(size_t size);
static void *take_aligned_block(size_t alignment, size_t size);
static inline struct block *block_of(void *pointer);
static size_t usable_bytes(const struct block *block);
static inline void release_block(struct block *block);
static bool stretch_block(struct block *block, size_t size);

/* objects.c */
static void prepare_objects(void);
static void visit_granules(const char *start, size_t size, void (*visit)(void *address, size_t size));
static void *take_heap_object(size_t alignment, size_t size);
static size_t heap_object_size(void *pointer);
static void release_heap_object(void *pointer);
static inline struct span find_object(const char *address);

/* giants.c */
static void *take_giant(size_t size);
static size_t giant_size(const void *pointer);
static void release_giant(const void *pointer);
static void release_giants(void);
static bool has_giants(void);
static bool giants_exceed_limit(void);

/* files.c */
static void prepare_files(void);
static void reset_files(void);
static bool has_read_standard_input(void);

/* locals.c */
static void prepare_locals(void);
static void choose_locals(bool with_garbage);

/* libc.c */
static void reset_libc(void);
static void install_waiting_handlers(void);
_Noreturn void __seltzer_exit(int status);

/* snapshot.c */
static void take_snapshot(void);
static void drop_snapshot(void);
static bool have_snapshot(void);
static _Noreturn void resume_snapshot(void);

/* memos.c */
enum recall { RECALL_NOTHING, RECALL_RECORDING, RECALL_CHECKING, RECALL_TRUSTED };
static void begin_recall(enum recall recall, uint64_t text_hash);
static bool has_memos(void);
static int64_t recalled_steps(void);
static void conclude_check(bool agreed);

/* feedback.c */
static void add_note(struct record note);
static inline bool is_nearer(uint32_t outcome, uint64_t distance);
static inline void note_distance(uint32_t outcome, uint64_t left, uint64_t right);
static void note_last_bytes(uint32_t site, uint8_t left, uint8_t right, size_t matched);
static struct raise collect_counts(void);
static bool has_features(void);
static void sample_heat(int64_t cost);

/* states.c */
static void note_state(void);

/* read.c */
static inline uint64_t normalize(uint32_t kind, uint64_t bits);
static uint32_t kind_bits(uint32_t kind);
static double float_value(uint32_t kind, uint64_t bits);
static uint64_t float_bits(uint32_t kind, double number);
static inline bool is_byte(uint32_t kind) { return kind == KIND_UNTYPED || kind == KIND_INT8 || kind == KIND_UINT8; }
static inline bool is_float(uint32_t kind) { return kind == KIND_FLOAT32 || kind == KIND_FLOAT64; }

/* generate.c */
static uint64_t any_integer(uint32_t kind);
static void choose_style(void);
static uint64_t invent_value(uint32_t kind, uint32_t place);
static uint64_t generate_value(uint32_t kind, uint32_t place);
static uint64_t nudge_value(uint32_t kind, uint64_t value);

/* places.c */
static void learn_ranges(uint32_t from);
static void learn_rows(void);

/* text.c */
static void load_text(const struct slot *parent);
static uint64_t mutate_text(bool edited);

/* operands.c */
struct replacement {
    uint32_t at, removed;
    struct word word;
};
static void begin_listening(const uint8_t *text, uint32_t length);
static void hear_numbers(uint32_t outcome, uint64_t left, uint64_t right);
static void hear_strings(uint32_t site, const uint8_t *left, const uint8_t *right, size_t limit, bool terminated);
static bool replace_heard(const uint8_t *text, uint32_t length, struct replacement *found);
static struct word spell_binary(uint64_t value, uint32_t width, bool big_endian);
static struct word spell_decimal(int64_t value);

/* mutate.c */
static void load_parent(const struct slot *parent);
static void mutate_parent(void);
static void set_text(const uint8_t *bytes, uint32_t length);
static void rewind_mutant(uint32_t index);
static inline bool mutant_expects(uint32_t place);
static inline uint64_t take_mutant_value(void);
static uint64_t next_mutant_value(uint32_t kind, uint32_t place);

/* explore.c */
static void explore(void);
static void pause_exploring(void);

/* For the tracing build. */
static inline struct log *seltzer_log(void) { return shared.log; }
static inline uint32_t seltzer_reads(void) { return run.reads; }

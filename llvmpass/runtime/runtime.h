/* The parts of the runtime. They are compiled as one unit, so that all but the hooks can be static
 * and out of the program's reach. */
#pragma once
#include "commands.h"
#include "machine.h"
#include "mutator.h"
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
    bool took_bytes;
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

/* For the tracing build. */
static inline struct log *seltzer_log(void) { return shared.log; }
static inline uint32_t seltzer_reads(void) { return run.reads; }

/* The executor, which starts each run from the same state and brings every kind of ending back. */
#pragma once
#include "machine.h"
#include "shared.h"

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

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

enum { STACK_BYTES = 8 << 20, HASHED_LOOPS = 3 };

/* Tells one crash from another. */
struct fault {
    uint32_t address, signal;
    enum cause cause;
};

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
    bool rejected;         /* by the harness */
    bool hides_pointers;   /* in memory that no search for leaks knows of */
    bool ate_test;         /* read standard input, which holds the test under TestCov, and then another value */
    bool read_stdin;       /* in a way that its stream does not show */
    bool holds_libc_state; /* of a kind that a reset undoes, but a snapshot cannot keep */
    bool left_runtime;     /* nothing that it does from here on is undone: it is in a fork, or is the set-up */
    bool setting_up;       /* it has not yet come to the end of the set-up, so its steps are not limited */
    /* The rest is for moves. */
    int32_t steps_at_last_read;
    uint32_t hashed_reads;
    uint64_t round_values;                 /* a hash of those of them that the current round has read */
    struct state_hash loops[HASHED_LOOPS]; /* of what each carried into its latest round */
} run;

/* Ranges of memory follow it, each with its content. */
struct snapshot {
    _Alignas(16) size_t size;
    machine_context context;
};

enum snapping { SNAPSHOT_REFUSED, SNAPSHOT_TAKEN, SNAPSHOT_RESUMED };

static char *stack_top;
static bool in_fork;
static volatile bool running;   /* this process is in the program, so a signal ends the run */
static uintptr_t last_step;     /* where a run that is out of steps took its last */
static volatile uint32_t ticks; /* of the watchdog's clock */

/* server.c */
static void *map_memory(uintptr_t address, size_t size, int protection, int flags);
static _Noreturn void give_up(const char *what);

/* run.c */
static void prepare_runs(int count, char **words);
static void install_handlers(void);
static void start_watchdog(void);
static void run_from_start(void);
static void run_program(struct record *records, uint32_t capacity, const struct snapshot *from);
static _Noreturn void end_run(enum ending ending);
static void charge(size_t steps);
static bool overdue(void);
static int32_t steps_used(void);

/* set_up.c */
static void set_up_program(void);
static bool in_set_up(void);
static void start_runs_here(void);
static void fork_runs_here(void);
static void fork_every_run(void);
static bool outset_forks(void);
static _Noreturn void continue_after_set_up(void);

/* process.c */
static void note_mappings(void);
static void keep_new_mappings(void);
static void take_process_back(void);
static void hand_process_over(void);
static struct sigaction action_from_set_up(int number);
static void reset_float_flags(void);

/* faults.c */
static void install_fault_handlers(void);
static bool is_fault_handler(const struct sigaction *action);
static _Noreturn void end_by_fault(enum cause cause, int signal_number, const void *address);
static bool is_new_fault(void);
static bool is_timeout_to_report(void);

/* fork.c */
static void prepare_forks(void);
static void install_fork_handler(void);
static void hurry_fork(void);
static _Noreturn void hand_back(void);
static int64_t take_fork_cost(void);
static void continue_in_fork(void);
static bool has_threads(void);
void __seltzer_isolate(void);

/* globals.c */
static void prepare_globals(void);
static void keep_pages(char *address, size_t size);
static void keep_variable(void *address, size_t size);
static void reset_globals(void);
static bool unprotect_global(const char *address);
static void make_writable(const void *start, size_t size);
static void unprotect_globals(void);
static void protect_globals_again(void);
static void visit_globals(void (*visit)(void *address, size_t size));
static void visit_roots(void (*visit)(void *address, size_t size));
static void visit_changed_globals(void (*visit)(void *address, size_t size));

/* cxx.c */
static void keep_cxx_library(void);

/* locals.c */
static void prepare_locals(void);
static void choose_locals(bool with_garbage);

/* snapshot.c */
static enum snapping take_snapshot(struct snapshot *snapshot, size_t room, bool with_maps);
static _Noreturn void resume_snapshot(const struct snapshot *snapshot);

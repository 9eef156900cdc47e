/* What the pass puts into the program, and the variables that its inline code uses. */
#pragma once
#include "../common/numbers.h"

#include <stddef.h>
#include <stdint.h>

/* The maps below are sized for any program; only the pages that one uses take memory. */
enum { MAX_SITES = 1 << 22, MAX_GOALS = 1 << 22 };

struct extent {
    char *address;
    uintptr_t size, region;
};

struct span {
    const char *start;
    uintptr_t size;
};

/* The variables of the executable lie between these, which the linker defines. */
extern const char __seltzer_data[] __asm__("__data_start"), __seltzer_end[] __asm__("_end");

void __seltzer_entry(int argc, char **argv, char **envp);

extern const uint32_t __seltzer_goal_count;
extern const uint8_t __seltzer_site_flags[]; /* RECORD_ bits */
extern const uint32_t __seltzer_site_flags_length;
extern const uint64_t __seltzer_integers[], __seltzer_floats[]; /* constants that the program compares with */
extern const uint32_t __seltzer_integers_length, __seltzer_floats_length;
extern const struct extent __seltzer_globals[], __seltzer_state_cells[];
extern const struct extent __seltzer_arrays[]; /* in the tracing build: the globals that a pointer may index */
extern const uint8_t __seltzer_checks_memory, __seltzer_has_set_up, __seltzer_is_harness, __seltzer_tests_float_flags;
extern const uint8_t __seltzer_seeks_leaks, __seltzer_trusts_malloc, __seltzer_traces;
/* A harness's own mutators, as libFuzzer calls them. Each may be null. */
extern size_t (*const __seltzer_custom_mutator)(uint8_t *, size_t, size_t, unsigned);
extern size_t (*const __seltzer_custom_crossover)(const uint8_t *, size_t, const uint8_t *, size_t, uint8_t *, size_t,
                                                  unsigned);
extern const struct span __seltzer_objects[]; /* where memory is checked: the globals that a pointer may point into */
extern const uint32_t __seltzer_objects_length;
extern const uint32_t __seltzer_globals_length, __seltzer_state_cells_length, __seltzer_arrays_length;

_Alignas(64) uint8_t __seltzer_counts[2 * MAX_SITES]; /* by outcome: 2 * site + direction */
_Alignas(64) uint8_t __seltzer_goals[MAX_GOALS];
_Alignas(64) uint8_t __seltzer_watch[MAX_SITES];
uint32_t __seltzer_frame;     /* the context hash, whose low bits count the calls that are not recursive */
uint32_t __seltzer_recursion; /* counts the others */
uint64_t __seltzer_garbage;   /* what an uninitialised number holds */
int32_t __seltzer_steps;      /* left in this run */
uint32_t __seltzer_byte_site;
/* Where memory is checked: the return address of the function that is about to allocate or to abort. */
uintptr_t __seltzer_caller;
const char *__seltzer_fork_cause; /* the function that is about to be called */
uint8_t __seltzer_seeing_states;
uint8_t __seltzer_allocates_for_program; /* during a call of libc whose blocks the program is to own */
uint8_t __seltzer_blind;                 /* 0, or what alone matters while no site is measured */
enum { BLIND_BUT_FOR_COUNTS = 1, BLIND_BUT_FOR_GOALS };

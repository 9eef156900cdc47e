/* Runs the program's set-up once, and starts every run from where it ended. The pass marks that place: after the
 * constructors and LLVMFuzzerInitialize, and before anything that may read input. */
#include "runtime.h"

#include <errno.h>
#include <sys/mman.h>

static struct {
    bool pending;     /* the set-up is running */
    bool forks;       /* it has left what only a fork can keep for the next run */
    bool has_context; /* or else it has ended the program, and so does every run */
    machine_context context;
    struct run run;
    char *stack, *last_local;
    uint32_t frame, recursion;
    uint8_t *goals;
    size_t first_goal, goal_count; /* the stretch that holds all that it covered */
} outset;

static bool in_set_up(void) { return outset.pending; }

static void fork_every_run(void) { outset.forks = true; }

static bool outset_forks(void) { return outset.forks; }

/* The pass puts this before each use of a library other than libc, whose state and code the runtime cannot see. */
void __seltzer_isolate_library(void) {
    if (in_set_up()) fork_every_run();
    __seltzer_isolate();
}

/* In the set-up it returns once for each run. */
static NOINLINE void start_runs_here(void) {
    if (!in_set_up()) return;
    outset.has_context = true;
    if (seltzer_save(&outset.context) == 0) end_run(ENDING_EXIT);
    if (command.options & OPTION_FORK) continue_in_fork();
    if (outset.forks) __seltzer_isolate();
}

/* For a step of the set-up that no fork would inherit. Each run takes that step itself, and all that follow. */
static void fork_runs_here(void) {
    start_runs_here();
    __seltzer_isolate();
}

void __seltzer_end_set_up(void) {
    if (!run.setting_up) return;
    run.setting_up = false;
    __seltzer_steps = command.limits.steps;
    start_runs_here();
}

static void *copy_of(const void *start, size_t size) {
    return memcpy(map_memory(0, size + 1, PROT_READ | PROT_WRITE, MAP_PRIVATE), start, size);
}

static void keep_goals(void) {
    const uint8_t *first = memchr(__seltzer_goals, COVERAGE_CLEAN, goal_bytes());
    if (!first) return;
    outset.first_goal = first - __seltzer_goals;
    outset.goal_count = (const uint8_t *)memrchr(__seltzer_goals, COVERAGE_CLEAN, goal_bytes()) + 1 - first;
    outset.goals = copy_of(first, outset.goal_count);
    memset(__seltzer_goals, 0, goal_bytes());
}

static void refuse_idle_harness(void) {
    if (outset.has_context || !__seltzer_is_harness || run.ending == ENDING_ABORT || run.ending == ENDING_SIGNAL)
        return;
    errno = 0;
    give_up(
        run.ending == ENDING_MEMORY_LIMIT
            ? "the harness's set-up runs out of memory (raise --memory-limit)"
            : "the harness's set-up calls exit, so no input is tested (give it the files or settings that it needs)");
}

static void keep_state_of_set_up(void) {
    const int error_number = errno;
    keep_files();
    outset.pending = false;
    keep_heap();
    keep_poison();
    keep_giants();
    keep_new_mappings();
    take_process_back();
    const char *stack = saved_stack_pointer(&outset.context);
    outset.stack = copy_of(stack, stack_top - stack);
    outset.last_local = last_local;
    outset.frame = __seltzer_frame;
    outset.recursion = __seltzer_recursion;
    errno = error_number;
}

static void set_up_program(void) {
    install_fault_handlers();
    note_mappings();
    command.limits = (struct limits){.steps = INT32_MAX, .memory = UINT64_MAX};
    run = (struct run){.left_runtime = true, .setting_up = true};
    __seltzer_steps = INT32_MAX;
    __seltzer_blind = outset.pending = true;
    errno = 0;
    run_from_start();
    refuse_idle_harness();
    outset.run = run;
    if (!outset.forks) __seltzer_fork_cause = NULL;
    if (outset.has_context) keep_state_of_set_up();
    outset.pending = false;
    keep_goals();
    memset(__seltzer_counts, 0, count_bytes());
}

/* All but the stack must have been reset. */
static _Noreturn void continue_after_set_up(void) {
    if (outset.goals) memcpy(__seltzer_goals + outset.first_goal, outset.goals, outset.goal_count);
    open_kept_streams();
    run.luck = outset.run.luck;
    run.hides_pointers = outset.run.hides_pointers;
    run.read_stdin = outset.run.read_stdin;
    if (!outset.has_context) {
        run.fault = outset.run.fault;
        end_run(outset.run.ending);
    }
    run.setting_up = outset.run.setting_up;
    last_local = outset.last_local;
    __seltzer_frame = outset.frame;
    __seltzer_recursion = outset.recursion;
    char *stack = saved_stack_pointer(&outset.context);
    memcpy(stack, outset.stack, stack_top - stack);
    seltzer_resume(&outset.context);
}

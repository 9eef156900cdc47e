/* Runs mutants of one input until the budget is spent, and reports only those that find something. */
#include "runtime.h"

enum {
    MOST_NOTES = 1024, /* for one run */
    MOST_FINDS = 64,   /* for one reply, so that the engine soon builds on them */
    /* What a run and each of its reads cost beside the program's own steps. */
    STEPS_PER_RUN = 16,
    STEPS_PER_READ = 1,
    MAP_BYTES_PER_STEP = 128,
    /* Learning ranges costs about as much as reading, so only some runs do it. */
    RUNS_PER_LESSON = 16,
};

static bool snapshot_wanted;
static int32_t snapshot_steps;

/* The slow path of a read: takes the snapshot, and looks at the state. */
static void pause_exploring(void) {
    const uint32_t keep = command.exploration.keep;
    if (run.reads < keep) {
        run.next_pause = lesser(run.next_pause, keep);
        return;
    }
    if (snapshot_wanted) {
        snapshot_wanted = false;
        snapshot_steps = steps_used();
        take_snapshot();
    }
    if (command.options & OPTION_STATES) {
        note_state();
        run.next_pause = 0;
    }
}

/* Runs one mutant, and returns what it cost. */
static int64_t try_mutant(uint32_t number) {
    const uint32_t keep = command.exploration.keep;
    const bool resume = have_snapshot();
    struct record *notes = result_records();
    mutate_parent();
    choose_style();
    rewind_mutant(resume ? keep : 0);
    run_program(notes, MOST_NOTES, resume);

    const uint32_t raised = collect_counts();
    const uint32_t goals = collect_goals();
    const bool found = is_new_fault() || raised > 0 || goals > 0 || run.next_record > notes;
    if (found || number % RUNS_PER_LESSON == 0) learn_ranges(resume ? keep : 0);
    if (found || command.options & OPTION_REPLAY) publish_result(goals, raised);
    if (resume || was_cut() || run.ending == ENDING_HOPELESS)
        shared.header->partial_runs++;
    else
        shared.header->full_runs++;
    const int64_t own_steps = steps_used() + (int64_t)run.reads * STEPS_PER_READ;
    const int64_t skipped = resume ? snapshot_steps + (int64_t)keep * STEPS_PER_READ : 0;
    return own_steps - skipped + STEPS_PER_RUN + (int64_t)count_bytes() / MAP_BYTES_PER_STEP + take_fork_cost();
}

static void explore(void) {
    const struct exploration *plan = &command.exploration;
    const uint32_t first_tick = ticks;
    seed_random(plan->seed);
    load_parent((const struct slot *)shared.inputs);
    drop_snapshot();
    snapshot_wanted = plan->max_runs > 1;
    int64_t budget = plan->budget;
    for (uint32_t number = 0; number < plan->max_runs && budget > 0; number++) {
        const int64_t cost = try_mutant(number);
        /* The prefix is paid for once, and should not leave the runs that resume it without a budget. */
        if (number > 0 || !have_snapshot()) budget -= cost;
        if (results_full() || shared.header->result_count >= MOST_FINDS || ticks - first_tick > 1) break;
    }
}

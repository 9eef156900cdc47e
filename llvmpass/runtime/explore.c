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

enum watching { WATCHING_OPEN_SITES, WATCHING_OPERANDS, WATCHING_NOTHING };

static void watch(enum watching watching) {
    __seltzer_blind = watching == WATCHING_NOTHING;
    if (watching == WATCHING_OPEN_SITES)
        memcpy(__seltzer_watch, shared.watch, __seltzer_site_flags_length);
    else
        memset(__seltzer_watch, watching == WATCHING_OPERANDS ? WATCH_OPERANDS : 0, __seltzer_site_flags_length);
}

static int64_t own_steps(void) { return steps_used() + (int64_t)run.reads * STEPS_PER_READ; }

/* Runs the mutant, and returns what that cost. */
static int64_t run_mutant(void) {
    const uint32_t keep = command.exploration.keep;
    const bool resume = have_snapshot();
    rewind_mutant(resume ? keep : 0);
    run_program(result_records(), MOST_NOTES, resume);
    const int64_t skipped = recalled_steps() + (resume ? snapshot_steps + (int64_t)keep * STEPS_PER_READ : 0);
    const int64_t cost = own_steps() - skipped + STEPS_PER_RUN + (int64_t)count_bytes() / MAP_BYTES_PER_STEP;
    sample_heat(cost);
    return cost + take_fork_cost();
}

static void count_run(bool resumed) {
    if (resumed || was_cut() || run.ending == ENDING_HOPELESS)
        shared.header->partial_runs++;
    else
        shared.header->full_runs++;
}

/* Reports the run if it found something. */
static void judge_run(struct raise raise, uint32_t number, uint32_t first_new_read) {
    const uint32_t goals = collect_goals();
    const bool found =
        is_new_fault() || raise.outcome > 0 || raise.cheaper || goals > 0 || run.next_record > result_records();
    if (found || number % RUNS_PER_LESSON == 0) learn_ranges(first_new_read);
    if (raise.outcome > 0) learn_rows();
    if (found || command.options & OPTION_REPLAY) publish_result(goals, raise);
}

static int64_t try_mutant(uint32_t number) {
    const bool resumes = have_snapshot();
    mutate_parent();
    choose_style();
    const int64_t cost = run_mutant();
    judge_run(collect_counts(), number, resumes ? command.exploration.keep : 0);
    count_run(resumes);
    return cost;
}

/* Repeats the last run, and leaves only its goals and notes. */
static void run_again(uint64_t dice, enum watching watching, enum recall recall, uint64_t text_hash) {
    watch(watching);
    begin_recall(recall, text_hash);
    random_state = dice;
    memset(__seltzer_goals, 0, goal_bytes());
    run_mutant();
    memset(__seltzer_counts, 0, count_bytes());
    watch(WATCHING_NOTHING);
}

/* Real code has many sites that stay open for ever, and measuring those would take most of the time. So the
 * mutants of a text run blind, and only one with a new outcome runs again for its notes. The first run
 * is the parent's, and listens for operands. */
static int64_t try_text(uint32_t number) {
    const bool resumes = have_snapshot();
    struct text *plan = &command.exploration.text;
    if (number <= 1) watch(number == 0 ? WATCHING_OPERANDS : WATCHING_NOTHING);
    const uint64_t text_hash = mutate_text(number > 0);
    begin_recall(number == 0 ? RECALL_RECORDING : RECALL_TRUSTED, text_hash);
    const uint64_t dice = random_state;
    const int64_t cost = run_mutant();
    const bool cheaper = own_steps() < plan->cost && run.ending == ENDING_EXIT && has_features();
    if (cheaper) plan->cost = own_steps();
    struct raise raise = collect_counts();
    raise.cheaper = cheaper;
    if (raise.first) run_again(dice, WATCHING_OPEN_SITES, RECALL_NOTHING, 0);
    judge_run(raise, number, command.exploration.keep);
    count_run(resumes);
    if (number == 0 && has_memos()) {
        const int32_t real_steps = steps_used();
        run_again(dice, WATCHING_NOTHING, RECALL_CHECKING, text_hash);
        conclude_check(steps_used() == real_steps);
        memset(__seltzer_goals, 0, goal_bytes());
    }
    return cost;
}

static void explore(void) {
    const struct exploration *plan = &command.exploration;
    const bool edits_text = command.options & OPTION_TEXT;
    const uint32_t first_tick = ticks;
    random_state = plan->seed;
    load_parent((const struct slot *)shared.inputs);
    if (edits_text) {
        load_text((const struct slot *)shared.inputs);
        choose_style();
    } else {
        watch(WATCHING_OPEN_SITES);
    }
    drop_snapshot();
    snapshot_wanted = plan->max_runs > 1;
    int64_t budget = plan->budget;
    for (uint32_t number = 0; number < plan->max_runs && budget > 0; number++) {
        const int64_t cost = edits_text ? try_text(number) : try_mutant(number);
        /* The prefix is paid for once, and should not leave the runs that resume it without a budget. */
        if (number > 0 || !have_snapshot()) budget -= cost;
        if (results_full() || shared.header->result_count >= MOST_FINDS || ticks - first_tick > 1) break;
    }
}

/* Runs mutants of one input until the budget is spent, and reports only those that find something. */
#include "runtime.h"

#include <sys/mman.h>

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

/* Mutants resume after the values that they all share. */
static struct {
    struct snapshot *snapshot;
    int32_t steps;
    bool wanted, taken;
} prefix;

static bool have_snapshot(void) { return prefix.taken; }

/* The slow path of a read. */
static void pause_exploring(void) {
    enum {
        SNAPSHOT_BYTES = 64 << 20,
        /* Restoring is worth it where the prefix takes longer than copying the state back. */
        SNAPSHOT_BYTES_PER_STEP = 64,
        LEAST_SNAPSHOT_STEPS = 500,
    };
    if (run.reads < command.exploration.keep) {
        run.next_pause = lesser(run.next_pause, command.exploration.keep);
        return;
    }
    if (!prefix.wanted) return;
    prefix.wanted = false;
    prefix.steps = steps_used();
    if (prefix.steps < LEAST_SNAPSHOT_STEPS || in_fork) return;
    if (!prefix.snapshot) prefix.snapshot = map_memory(0, SNAPSHOT_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE);
    const size_t room =
        (size_t)lesser(prefix.steps, SNAPSHOT_BYTES / SNAPSHOT_BYTES_PER_STEP) * SNAPSHOT_BYTES_PER_STEP;
    prefix.taken = take_snapshot(prefix.snapshot, room, true) != SNAPSHOT_REFUSED;
}

static void watch(enum watching watching) {
    __seltzer_blind = watching == WATCHING_NOTHING ? BLIND_BUT_FOR_COUNTS : 0;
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
    run_program(result_records(), MOST_NOTES, resume ? prefix.snapshot : NULL);
    const int64_t skipped = recalled_steps() + (resume ? prefix.steps + (int64_t)keep * STEPS_PER_READ : 0);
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
    const bool found = is_new_fault() || is_timeout_to_report() || raise.outcome > 0 || raise.cheaper || goals > 0 ||
                       run.next_record > result_records();
    if ((found || number % RUNS_PER_LESSON == 0) && run.reads > 0) learn_ranges(first_new_read, run.reads - 1);
    if (raise.outcome > 0) learn_rows();
    const bool is_asked_for = command.options & OPTION_REPLAY && command.exploration.max_runs == 1;
    if (found || is_asked_for) publish_result(goals, raise, number);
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

static void clear_maps(void) {
    memset(__seltzer_goals, 0, goal_bytes());
    memset(__seltzer_counts, 0, count_bytes());
}

static bool repeating;

static bool is_repeating(void) { return repeating; }

/* Repeats the last run, in the place of its counts, goals and notes. */
static void run_again(uint64_t dice, enum watching watching, enum recall recall, uint64_t text_hash) {
    watch(watching);
    begin_recall(recall, text_hash);
    random_state = dice;
    clear_maps();
    repeating = true;
    run_mutant();
    repeating = false;
    watch(WATCHING_NOTHING);
    if (command.options & OPTION_BYTES && !(command.options & OPTION_REPLAY)) watch_fields();
}

static int64_t text_cost(void) { return own_steps() + (string.bytes ? string.size : 0); }

static bool is_cheaper(void) {
    return text_cost() < command.exploration.text.cost && run.ending == ENDING_EXIT && has_features();
}

/* Real code has many sites that stay open for ever, and measuring those would take most of the time. So texts
 * run blind, and only one with a new outcome runs again for its notes. */
static int64_t run_blind(uint32_t number) {
    const bool resumes = have_snapshot();
    const uint64_t dice = random_state;
    const int64_t cost = run_mutant();
    if (has_recalled() && (run.fault.cause != CAUSE_NONE || is_cheaper() || has_raised_count() || has_new_goal()))
        run_again(dice, WATCHING_NOTHING, RECALL_NOTHING, 0);
    const bool cheaper = is_cheaper();
    if (cheaper) command.exploration.text.cost = text_cost();
    struct raise raise = collect_counts();
    raise.cheaper = cheaper;
    if (raise.first) {
        run_again(dice, WATCHING_OPEN_SITES, RECALL_NOTHING, 0);
        memset(__seltzer_counts, 0, count_bytes());
    }
    judge_run(raise, number, command.exploration.keep);
    count_run(resumes);
    return cost;
}

/* The first run of a text is the parent's own. It listens for operands, and tries the memos. */
static int64_t try_parent_text(void) {
    watch(WATCHING_OPERANDS);
    const uint64_t text_hash = mutate_text(false);
    const uint64_t dice = random_state;
    begin_recall(RECALL_RECORDING, text_hash);
    if (command.options & OPTION_BYTES) begin_seeking_fields();
    const int64_t cost = run_blind(0);
    if (has_memos()) {
        const int32_t real_steps = steps_used();
        run_again(dice, WATCHING_NOTHING, RECALL_CHECKING, text_hash);
        conclude_check(steps_used() == real_steps);
        clear_maps();
    }
    watch(command.options & OPTION_DESCEND ? WATCHING_OPEN_SITES : WATCHING_NOTHING);
    if (command.options & OPTION_BYTES) watch_fields();
    return cost;
}

static int64_t run_and_mend(uint32_t number) {
    enum { MOST_MENDINGS = 16 };
    forget_mismatch();
    begin_recall(RECALL_TRUSTED, 0);
    int64_t cost = run_blind(number);
    for (int mendings = 0; mendings < MOST_MENDINGS && !results_full() && mend_field(); mendings++) {
        const int32_t before = steps_used();
        begin_recall(RECALL_TRUSTED, 0);
        cost += run_blind(number);
        judge_mending(steps_used() > before);
        if (steps_used() <= before) break;
    }
    return cost;
}

static int64_t make_custom_mutant(void) {
    begin_recall(RECALL_NOTHING, 0);
    const int64_t cost = run_mutant();
    clear_maps();
    end_customising();
    return cost;
}

static int64_t try_text(uint32_t number) {
    if (number == 0) return try_parent_text();
    if (begin_customising()) {
        const int64_t cost = make_custom_mutant();
        return cost + run_and_mend(number);
    }
    mutate_text(true);
    if (!(command.options & OPTION_DESCEND)) return run_and_mend(number);
    begin_recall(RECALL_NOTHING, 0);
    const int64_t cost = run_mutant();
    judge_run(collect_counts(), number, 0);
    count_run(false);
    return cost;
}

static int64_t try_given(uint32_t number) {
    static const struct input *next;
    next = load_input(number == 0 || !next ? (const struct input *)shared.inputs : next);
    return run_blind(number);
}

typedef int64_t (*trial)(uint32_t number);

static trial begin_exploring(void) {
    load_parent((const struct slot *)shared.inputs);
    if (!(command.options & OPTION_TEXT)) {
        watch(WATCHING_OPEN_SITES);
        return try_mutant;
    }
    if (command.options & OPTION_REPLAY) {
        watch(WATCHING_NOTHING);
        return try_given;
    }
    if (command.options & OPTION_BYTES)
        load_strings();
    else
        load_text((const struct slot *)shared.inputs);
    choose_style();
    return try_text;
}

static void explore(void) {
    const struct exploration *plan = &command.exploration;
    const uint32_t first_tick = ticks;
    random_state = plan->seed;
    const trial try_run = begin_exploring();
    prefix.taken = false;
    prefix.wanted = plan->max_runs > 1;
    int64_t budget = plan->budget;
    for (uint32_t number = 0; number < plan->max_runs && budget > 0; number++) {
        const int64_t cost = try_run(number);
        /* The prefix is paid for once, and should not leave the runs that resume it without a budget. */
        if (number > 0 || !have_snapshot()) budget -= cost;
        if (results_full() || shared.header->result_count >= MOST_FINDS) break;
        /* A text's first run is no mutant, so a slow program must get past it. */
        if (ticks - first_tick > 1 && (number > 0 || try_run != try_text)) break;
    }
}

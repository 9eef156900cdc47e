/* Carries out the engine's commands. */
#include "runtime.h"

#include <sys/mman.h>
#include <unistd.h>

/* A batch of slow runs is handed back in parts, so that the engine can stop early. About 10 ms. */
enum { STEPS_PER_REPLY = 2000000 };

static void map_shared(void) {
    struct regions regions;
    if (pread(SHARED_FD, &regions, sizeof regions, 0) != sizeof regions) give_up("cannot read shared memory");
    char *base = mmap(NULL, regions.end, PROT_READ | PROT_WRITE, MAP_SHARED, SHARED_FD, 0);
    if (base == MAP_FAILED) give_up("cannot map shared memory");
    close(SHARED_FD);
    shared.header = (struct header *)base;
    shared.covered = (uint8_t *)base + regions.covered;
    shared.excused = (uint8_t *)base + regions.excused;
    shared.ceilings = (uint8_t *)base + regions.ceilings;
    shared.watch = (uint8_t *)base + regions.watch;
    shared.nearest = (uint64_t *)(base + regions.nearest);
    shared.places = (struct place *)(base + regions.places);
    shared.heat = (uint32_t *)(base + regions.heat);
    shared.words = (struct word *)(base + regions.words);
    shared.filter_watch = (uint8_t *)base + regions.filter_watch;
    shared.filter_path = (uint64_t *)(base + regions.filter_path);
    shared.inputs = base + regions.inputs;
    shared.results = base + regions.results;
    shared.log = (struct log *)(base + regions.log);
}

static void prepare_commands(void) {
    slots = map_memory(0, MAX_VALUES * sizeof *slots, PROT_READ | PROT_WRITE, MAP_SHARED);
    steps_at_read = map_memory(0, MAX_VALUES * sizeof *steps_at_read, PROT_READ | PROT_WRITE, MAP_SHARED);
    map_shared();
}

static void execute_batch(uint32_t input_count) {
    const struct input *next = (const struct input *)shared.inputs;
    const uint32_t first_tick = ticks;
    int64_t steps = 0;
    for (uint32_t i = 0; i < input_count && !results_full() && steps < STEPS_PER_REPLY; i++) {
        next = load_input(next);
        if (command.options & OPTION_FILTER) memset(__seltzer_watch, 1, __seltzer_site_flags_length);
        run_program(result_records(), command.limits.trace_length, NULL);
        if (!(command.options & OPTION_FORK)) memset(__seltzer_counts, 0, count_bytes());
        steps += steps_used() + take_fork_cost();
        publish_result(collect_goals(), (struct raise){0}, i);
        if (ticks - first_tick > 1) break;
    }
}

static void serve_command(void) {
    static bool watching_all;
    const struct header *header = shared.header;
    command.exploring = header->command != COMMAND_EXECUTE;
    command.always_observed = command.exploring ? WATCH_OPERANDS : UINT8_MAX;
    begin_recall(RECALL_NOTHING, 0);
    command.options = header->options;
    __seltzer_seeing_states = header->command == COMMAND_MOVE;
    command.shunned_luck = header->shunned_luck;
    command.aborts_fail = header->aborts_fail;
    string.bytes = NULL;
    command.limits = header->limits;
    choose_locals(command.options & OPTION_GARBAGE);
    begin_results();
    protect_globals_again();
    if (command.exploring) {
        command.exploration = header->exploration;
        watching_all = false;
        if (__seltzer_seeing_states)
            make_moves(header->input_count);
        else
            explore();
        return;
    }
    const bool records = command.limits.trace_length > 0;
    __seltzer_blind = records ? 0 : BLIND_BUT_FOR_GOALS;
    if (!records || !watching_all) memset(__seltzer_watch, records, __seltzer_site_flags_length);
    watching_all = records && !(command.options & OPTION_FILTER);
    execute_batch(header->input_count);
}

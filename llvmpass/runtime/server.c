/* The target's main: serves the engine's commands until the engine goes away. */
#include "runtime.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* A batch of slow runs is handed back in parts, so that the engine can stop early. About 10 ms. */
enum { STEPS_PER_REPLY = 2000000 };

static _Noreturn void give_up(const char *what) {
    dprintf(REPLY_FD, "%s: %m", what);
    _exit(1);
}

static void *map_memory(uintptr_t address, size_t size, int protection, int flags) {
    void *memory = mmap((void *)address, size, protection, flags | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) give_up("cannot map memory");
    return memory;
}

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
    shared.states = (uint32_t *)(base + regions.states);
    shared.heat = (uint32_t *)(base + regions.heat);
    shared.words = (struct word *)(base + regions.words);
    shared.filter_watch = (uint8_t *)base + regions.filter_watch;
    shared.filter_path = (uint64_t *)(base + regions.filter_path);
    shared.inputs = base + regions.inputs;
    shared.results = base + regions.results;
    shared.log = (struct log *)(base + regions.log);
}

static void execute_batch(uint32_t input_count) {
    const uint64_t *next = (const uint64_t *)shared.inputs;
    const uint32_t first_tick = ticks;
    int64_t steps = 0;
    for (uint32_t i = 0; i < input_count && !results_full() && steps < STEPS_PER_REPLY; i++) {
        command.value_count = (uint32_t)*next;
        command.values = next + 1;
        next += 1 + command.value_count;
        if (command.options & OPTION_FILTER) memset(__seltzer_watch, 1, __seltzer_site_flags_length);
        run_program(result_records(), command.limits.trace_length, false);
        memset(__seltzer_counts, 0, count_bytes());
        steps += steps_used() + take_fork_cost();
        publish_result(collect_goals(), (struct raise){0});
        if (ticks - first_tick > 1) break;
    }
}

static void serve_command(void) {
    static bool watching_all;
    const struct header *header = shared.header;
    command.exploring = header->command == COMMAND_EXPLORE;
    command.always_observed = command.exploring ? WATCH_OPERANDS : UINT8_MAX;
    __seltzer_blind = false;
    begin_recall(RECALL_NOTHING, 0);
    command.options = header->options;
    __seltzer_seeing_states = (command.options & OPTION_STATES) != 0;
    command.shunned_luck = header->shunned_luck;
    command.limits = header->limits;
    choose_locals(command.options & OPTION_GARBAGE);
    begin_results();
    protect_globals_again();
    if (command.exploring) {
        command.exploration = header->exploration;
        watching_all = false;
        explore();
        return;
    }
    const bool records = command.limits.trace_length > 0;
    if (!records || !watching_all) memset(__seltzer_watch, records, __seltzer_site_flags_length);
    watching_all = records && !(command.options & OPTION_FILTER);
    execute_batch(header->input_count);
}

/* Answers the last command, and waits for the next. The first answer says that the target is ready. */
static bool await_command(void) {
    char token = 0;
    return TEMP_FAILURE_RETRY(write(REPLY_FD, &token, 1)) == 1 && TEMP_FAILURE_RETRY(read(COMMAND_FD, &token, 1)) == 1;
}

/* Where addresses are rationed, as on the login nodes of clusters, the arena takes only a part of them. */
static size_t affordable_arena(void) {
    enum { ARENA_SHARE = 4, ARENA_UNIT = 1 << 20 };
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY ||
        limit.rlim_cur / ARENA_SHARE >= ARENA_BYTES)
        return ARENA_BYTES;
    return round_up(limit.rlim_cur / ARENA_SHARE, ARENA_UNIT);
}

int main(void) {
    if (__seltzer_site_flags_length > MAX_SITES || __seltzer_goal_count > MAX_GOALS) {
        errno = E2BIG;
        give_up("the program has too many conditions");
    }
    arena_bytes = affordable_arena();
    prepare_files();
    prepare_heap();
    prepare_objects();
    prepare_runs();
    map_shared();
    prepare_globals();
    prepare_locals();
    prepare_forks();
    while (await_command()) serve_command();
    _exit(0);
}

/* Takes the program from one state to the next. The latest states are kept as snapshots, so a move costs no replay. */
#include "runtime.h"

#include <sys/mman.h>

enum { RING_BYTES = 16 << 20, LARGEST_STATE = 256 << 10, KNOWN_STATES = 1 << 16 };

/* A new snapshot takes the place of the oldest. A position counts all the bytes that have gone into the ring. */
static struct {
    char *ring;
    uint64_t position;
    struct known_state {
        uint64_t state, coarse, position;
        uint32_t reads;
    } * known;
} store;

static uint32_t given_until; /* the number of reads at which its slots are used up */
static struct arrival arrival;

static struct snapshot *snapshot_at(uint64_t position) {
    return (struct snapshot *)(store.ring + position % RING_BYTES);
}

static struct known_state *entry_of(uint64_t state) { return &store.known[(state >> 32) % KNOWN_STATES]; }

static const struct known_state *find_state(uint64_t state) {
    const struct known_state *known = entry_of(state);
    return known->state == state && store.position + LARGEST_STATE <= known->position + RING_BYTES ? known : NULL;
}

static void keep_arrival(void) {
    *entry_of(arrival.state) = (struct known_state){arrival.state, arrival.coarse, store.position, run.reads};
    store.position += round_up(snapshot_at(store.position)->size, LINE_BYTES);
    const size_t room = RING_BYTES - store.position % RING_BYTES;
    if (room < LARGEST_STATE) store.position += room;
}

/* Returns when a later move leaves the state. */
static void arrive(uint32_t place) {
    arrival.state = hash_state(place);
    arrival.place = place;
    const struct known_state *known = find_state(arrival.state);
    arrival.coarse = known ? known->coarse : hash_coarse_state(place);
    const enum snapping snapping =
        known ? SNAPSHOT_REFUSED : take_snapshot(snapshot_at(store.position), LARGEST_STATE, false);
    if (snapping == SNAPSHOT_RESUMED) {
        run.steps_at_last_read = __seltzer_steps = command.limits.steps;
        return;
    }
    if (snapping == SNAPSHOT_TAKEN) keep_arrival();
    if (known || snapping == SNAPSHOT_TAKEN) arrival.outcome = MOVE_ARRIVED;
    end_run(ENDING_INPUT_LIMIT);
}

/* Comes before each read. Reads with no loop or call between them belong to one move. */
static void pause_moving(uint32_t place) {
    const bool has_stepped = run.steps_at_last_read != __seltzer_steps;
    run.steps_at_last_read = __seltzer_steps;
    run.next_pause = 0;
    if (has_stepped && run.reads >= given_until) arrive(place);
}

static void make_move(const struct move *move) {
    const struct known_state *from = move->from == 0 ? NULL : find_state(move->from);
    if (move->from != 0 && !from) {
        publish_arrival((struct arrival){.outcome = MOVE_LOST}, slots);
        return;
    }
    const uint32_t first = from ? from->reads : 0;
    given_until = first + move->slots;
    set_mutant((const struct slot *)(move + 1), move->slots);
    choose_style();
    arrival = (struct arrival){.outcome = MOVE_ENDED};
    run_program(result_records(), 0, from ? snapshot_at(from->position) : NULL);
    if (is_new_fault()) arrival.outcome = MOVE_FOUND_FAULT;
    if (arrival.outcome == MOVE_ARRIVED) learn_ranges(first, run.reads);
    arrival.slots = run.reads > first ? run.reads - first : 0;
    arrival.steps = steps_used();
    publish_arrival(arrival, slots + first);
}

static void make_moves(uint32_t count) {
    if (!store.ring) {
        store.ring = map_memory(0, RING_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE);
        store.known = map_memory(0, KNOWN_STATES * sizeof *store.known, PROT_READ | PROT_WRITE, MAP_PRIVATE);
    }
    watch(WATCHING_NOTHING);
    if (!is_heat_due()) __seltzer_blind = BLIND_BUT_FOR_GOALS;
    random_state = command.exploration.seed;
    const uint32_t first_tick = ticks;
    const struct move *move = (const struct move *)shared.inputs;
    int64_t steps = 0;
    for (uint32_t i = 0; i < count && !results_full() && ticks - first_tick <= 1; i++) {
        make_move(move);
        steps += arrival.steps + take_fork_cost();
        move = (const struct move *)((const struct slot *)(move + 1) + move->slots);
    }
    /* A move may be far shorter than a look at all counts, so they add up until here. */
    sample_heat(steps);
    memset(__seltzer_counts, 0, count_bytes());
}

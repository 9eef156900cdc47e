/* Finds the blocks to which no pointer is left at the end of a run. Blocks are counted by a hash of where they were
 * allocated, so a run that has freed all of them pays for no search. */
#include "runtime.h"

#include <sys/mman.h>

enum { ORIGINS = 256, MOST_PENDING = 1 << 20, RUNS_PER_REPEATED_SEARCH = 16, KNOWN_CENSUSES = 4093 };

static struct {
    uint32_t total, hash;
    uint32_t by_origin[ORIGINS];
} live;

static struct {
    uint32_t number;
    uint32_t unreached[ORIGINS];
    struct object **pending;
    size_t pending_count;
} leak_search;

static void reset_leaks(void) {
    if (live.total > 0) memset(&live, 0, sizeof live);
}

static void visit_block_counts(void (*visit)(void *address, size_t size)) { visit(&live, sizeof live); }

static uint8_t count_block(void) {
    if (!__seltzer_seeks_leaks || in_set_up()) return 0;
    const uint8_t origin = 1 + (uint32_t)__seltzer_caller % (ORIGINS - 5);
    live.by_origin[origin]++;
    live.total++;
    live.hash += origin * origin;
    return origin;
}

static void discount_block(uint8_t origin) {
    if (origin == 0) return;
    live.by_origin[origin]--;
    live.total--;
    live.hash -= origin * origin;
}

static void reach_from(void *start, size_t size) {
    const char **word = (const char **)round_up((uintptr_t)start, sizeof *word);
    for (; (char *)(word + 1) <= (char *)start + size; word++) {
        if (likely(!is_handed_out(*word))) continue;
        struct object *object = object_around(*word);
        if (object->state != LIVE_BLOCK || object->origin == 0 || object->reached == leak_search.number ||
            (size_t)(*word - (char *)(object + 1)) > object->size)
            continue;
        object->reached = leak_search.number;
        leak_search.unreached[object->origin]--;
        if (leak_search.pending_count < MOST_PENDING) leak_search.pending[leak_search.pending_count++] = object;
    }
}

static NOINLINE void reach_all(void) {
    if (!leak_search.pending)
        leak_search.pending = map_memory(0, MOST_PENDING * sizeof(void *), PROT_READ | PROT_WRITE, MAP_SHARED);
    machine_context registers;
    (void)seltzer_save(&registers);
    reach_from(&registers, stack_top - (char *)&registers);
    for (char *local = last_local; local; local = ((struct object *)local)[-1].earlier_local)
        reach_from(local, ((struct object *)local)[-1].size);
    visit_roots(reach_from);
    while (leak_search.pending_count > 0) {
        struct object *object = leak_search.pending[--leak_search.pending_count];
        reach_from(object + 1, object->size);
    }
}

/* Much code keeps tables for good, and so leaves the same blocks in every run. */
static bool is_worth_a_search(void) {
    static uint8_t repeats[KNOWN_CENSUSES];
    return !command.exploring || is_repeating() ||
           repeats[live.hash % KNOWN_CENSUSES]++ % RUNS_PER_REPEATED_SEARCH == 0;
}

/* The pass puts this where the program ends. A leak does not change how the run goes on. */
void __seltzer_check_leaks(uint32_t goal, uint32_t counts_reachable) {
    static bool reported[ORIGINS];
    (void)goal; /* It only keeps the search going: each origin is reported as a fault of its own. */
    if (live.total == 0 || __seltzer_traces || has_threads()) return;
    memcpy(leak_search.unreached, live.by_origin, sizeof live.by_origin);
    if (!counts_reachable) {
        if (run.hides_pointers || has_giants() || !is_worth_a_search()) return;
        leak_search.number++;
        reach_all();
    }
    uint32_t origin = 0;
    for (uint32_t each = 1; each < ORIGINS; each++)
        if (leak_search.unreached[each] > 0 && (origin == 0 || reported[origin])) origin = each;
    reported[origin] = true;
    if (origin > 0) run.fault = (struct fault){origin, 0, CAUSE_LEAK};
}

/* Keeps the whole state of a run at one input read, so that later runs need not repeat a long prefix. */
#include "runtime.h"

#include <sys/mman.h>

enum {
    SNAPSHOT_BYTES = 64 << 20,
    /* Restoring is worth it where the prefix takes longer than copying the state back. */
    SNAPSHOT_BYTES_PER_STEP = 64,
    LEAST_SNAPSHOT_STEPS = 500,
};

struct range {
    void *address;
    size_t size;
};

static struct {
    char *store; /* ranges, each followed by its content */
    size_t used;
    bool valid, overflowed;
    machine_context context;
} snapshot;

static void keep_range(void *address, size_t size) {
    const size_t needed = sizeof(struct range) + round_up(size, sizeof(struct range));
    const size_t worthwhile = (size_t)lesser(steps_used(), SNAPSHOT_BYTES / SNAPSHOT_BYTES_PER_STEP);
    snapshot.overflowed = snapshot.overflowed || snapshot.used + needed > worthwhile * SNAPSHOT_BYTES_PER_STEP;
    if (snapshot.overflowed) return;
    struct range *range = (struct range *)(snapshot.store + snapshot.used);
    *range = (struct range){address, size};
    memcpy(range + 1, address, size);
    snapshot.used += needed;
}

static void keep_state(void) {
    char *stack = saved_stack_pointer(&snapshot.context);
    keep_range(stack, stack_top - stack);
    keep_range(__seltzer_counts, count_bytes());
    keep_range(__seltzer_goals, goal_bytes());
    keep_range(&__seltzer_frame, sizeof __seltzer_frame);
    keep_range(&__seltzer_recursion, sizeof __seltzer_recursion);
    keep_range(&__seltzer_steps, sizeof __seltzer_steps);
    keep_range(&run, sizeof run);
    keep_range(&last_local, sizeof last_local);
    visit_globals(keep_range);
    visit_heap(keep_range);
    snapshot.valid = !snapshot.overflowed;
}

/* Returns once now, and once for each resumption. */
static NOINLINE void take_snapshot(void) {
    if (in_fork || run.holds_libc_state || has_giants() || steps_used() < LEAST_SNAPSHOT_STEPS) return;
    if (!snapshot.store) snapshot.store = map_memory(0, SNAPSHOT_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE);
    snapshot.used = 0;
    snapshot.overflowed = false;
    if (seltzer_save(&snapshot.context) == 0) keep_state();
    /* Keeps the call above from becoming a jump, which would give up the frame that is being saved. */
    __asm__ volatile("" ::: "memory");
}

static void drop_snapshot(void) { snapshot.valid = false; }

static bool have_snapshot(void) { return snapshot.valid; }

/* The state must have been reset, and the slots before the snapshot must still be in place. */
static _Noreturn void resume_snapshot(void) {
    struct record *first_record = run.next_record;
    struct record *last_record = run.last_record;
    for (size_t offset = 0; offset < snapshot.used;) {
        const struct range *range = (const struct range *)(snapshot.store + offset);
        memcpy(range->address, range + 1, range->size);
        offset += sizeof *range + round_up(range->size, sizeof *range);
    }
    run.next_record = first_record;
    run.last_record = last_record;
    seltzer_resume(&snapshot.context);
}

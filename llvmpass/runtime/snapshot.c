/* Keeps the whole state of a run at one input read, so that later runs can go on from there. */
#include "runtime.h"

struct range {
    void *address;
    size_t size;
};

static struct snapshot *filling;
static size_t room_left;
static bool overflowed;

static void keep_range(void *address, size_t size) {
    const size_t needed = sizeof(struct range) + round_up(size, sizeof(struct range));
    overflowed = overflowed || needed > room_left;
    if (overflowed) return;
    struct range *range = (struct range *)((char *)filling + filling->size);
    *range = (struct range){address, size};
    memcpy(range + 1, address, size);
    filling->size += needed;
    room_left -= needed;
}

static NOINLINE bool keep_state(struct snapshot *snapshot, size_t room, bool with_maps) {
    filling = snapshot;
    snapshot->size = sizeof *snapshot;
    room_left = room - sizeof *snapshot;
    overflowed = false;
    char *stack = saved_stack_pointer(&snapshot->context);
    keep_range(stack, stack_top - stack);
    if (with_maps) {
        keep_range(__seltzer_counts, count_bytes());
        keep_range(__seltzer_goals, goal_bytes());
    }
    keep_range(&__seltzer_frame, sizeof __seltzer_frame);
    keep_range(&__seltzer_recursion, sizeof __seltzer_recursion);
    keep_range(&__seltzer_steps, sizeof __seltzer_steps);
    keep_range(&run, sizeof run);
    keep_range(&last_local, sizeof last_local);
    visit_globals(keep_range);
    visit_heap(keep_range);
    return !overflowed;
}

/* Returns once now, and once for each resumption. */
static NOINLINE enum snapping take_snapshot(struct snapshot *snapshot, size_t room, bool with_maps) {
    if (in_fork || run.holds_libc_state || has_giants()) return SNAPSHOT_REFUSED;
    if (seltzer_save(&snapshot->context)) return SNAPSHOT_RESUMED;
    return keep_state(snapshot, room, with_maps) ? SNAPSHOT_TAKEN : SNAPSHOT_REFUSED;
}

/* The state must have been reset. */
static _Noreturn void resume_snapshot(const struct snapshot *snapshot) {
    struct record *first_record = run.next_record;
    struct record *last_record = run.last_record;
    for (size_t offset = sizeof *snapshot; offset < snapshot->size;) {
        const struct range *range = (const struct range *)((const char *)snapshot + offset);
        memcpy(range->address, range + 1, range->size);
        offset += sizeof *range + round_up(range->size, sizeof *range);
    }
    run.next_record = first_record;
    run.last_record = last_record;
    seltzer_resume(&snapshot->context);
}

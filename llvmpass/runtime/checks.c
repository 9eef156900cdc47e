/* The hooks that the pass puts before accesses to memory. As under AddressSanitizer, a fault ends the run,
 * unless the sanitizer has been seen to overlook it. */
#include "runtime.h"

uintptr_t __seltzer_origin;

void __seltzer_fault(uint32_t goal) {
    __seltzer_goals[goal] = COVERAGE_CLEAN;
    start_runs_here(); /* A fault of the set-up, too, may be excused later. */
    if (!shared.excused[goal]) end_run(ENDING_SIGNAL);
}

void __seltzer_miss_near(uint32_t goal, size_t offset, size_t limit) {
    enum { LEAST_SANITIZER_GAP = 12 };
    if (offset - limit < LEAST_SANITIZER_GAP || -offset <= LEAST_SANITIZER_GAP) __seltzer_fault(goal);
}

static inline size_t room_at(const char *address) {
    const struct span object = find_object(address);
    const size_t position = address - object.start;
    return position < object.size ? object.size - position : 0;
}

size_t __seltzer_room(const char *address) { return room_at(address); }

void __seltzer_touch(uint32_t goal, const char *address, size_t size) {
    if (unlikely(size > room_at(address))) __seltzer_fault(goal);
}

/* The access is within its object if __seltzer_origin plus its offset is less than the result. */
size_t __seltzer_bounds(const char *base, size_t offset, size_t size) {
    const struct span object = find_object(base + offset);
    __seltzer_origin = base - object.start;
    return object.size >= size ? object.size - size + 1 : 0;
}

/* Of a string without a terminator it returns all that there is. */
size_t __seltzer_length(const char *text) { return strnlen(text, room_at(text)); }

void __seltzer_touch_string(uint32_t goal, const char *text, size_t terminator) {
    __seltzer_touch(goal, text, __seltzer_length(text) + terminator);
}

void __seltzer_may_free(uint32_t goal, void *pointer) {
    const bool may_be_libcs = run.left_runtime && find_object(pointer).size > GIANT_BLOCK_BYTES;
    if (pointer && heap_object_size(pointer) == SIZE_MAX && giant_size(pointer) == 0 && !may_be_libcs)
        __seltzer_fault(goal);
}

/* The hooks that the pass puts before accesses to memory. As under AddressSanitizer, a fault ends the run,
 * unless the sanitizer has been seen to overlook it. Each takes its goal, and the return address of the function
 * that it stands in: a goal is hit once, but each caller that leads to it is a fault of its own. */
#include "runtime.h"

#include <ctype.h>
#include <printf.h>
#include <stdarg.h>

uintptr_t __seltzer_origin;

NOINLINE void __seltzer_fault(uint32_t goal, uintptr_t caller) {
    __seltzer_goals[goal] = COVERAGE_CLEAN;
    start_runs_here(); /* A fault of the set-up, too, may be excused later. */
    if (shared.excused[goal]) return;
    run.fault = (struct fault){goal * 0x9e3779b1 + caller, SIGSEGV, CAUSE_CHECK};
    end_run(ENDING_SIGNAL);
}

void __seltzer_miss_near(uint32_t goal, uintptr_t caller, size_t offset, size_t limit) {
    enum { LEAST_SANITIZER_GAP = 12 };
    if (offset - limit < LEAST_SANITIZER_GAP || -offset <= LEAST_SANITIZER_GAP) __seltzer_fault(goal, caller);
}

static inline size_t room_at(const char *address) {
    const struct span object = find_object(address);
    const size_t position = address - object.start;
    const size_t room = position < object.size ? object.size - position : 0;
    return unlikely(has_poison) ? bytes_before_poison(address, room) : room;
}

size_t __seltzer_room(const char *address) { return room_at(address); }

void __seltzer_touch(uint32_t goal, uintptr_t caller, const char *address, size_t size) {
    if (unlikely(size > room_at(address))) __seltzer_fault(goal, caller);
}

/* The access is within its object if __seltzer_origin plus its offset is less than the result. */
size_t __seltzer_bounds(const char *base, size_t offset, size_t size) {
    struct span object = find_object(base + offset);
    if (unlikely(has_poison)) object.size = (base + offset - object.start) + room_at(base + offset);
    __seltzer_origin = base - object.start;
    return object.size >= size ? object.size - size + 1 : 0;
}

/* Of a string without a terminator it returns all that there is. */
size_t __seltzer_length(const char *text) { return strnlen(text, room_at(text)); }

/* For a function that reads a string, but no more than a limit. */
void __seltzer_touch_string(uint32_t goal, uintptr_t caller, const char *text, size_t limit) {
    const size_t room = room_at(text);
    if (room < limit && !memchr(text, 0, room)) __seltzer_fault(goal, caller);
}

/* For one that reads two strings until they differ. */
void __seltzer_touch_both(uint32_t goal, uintptr_t caller, const char *left, const char *right, size_t limit) {
    const size_t left_room = room_at(left);
    const size_t right_room = room_at(right);
    const size_t room = left_room < right_room ? left_room : right_room;
    size_t same = 0;
    while (same < room && same < limit && left[same] && tolower((uint8_t)left[same]) == tolower((uint8_t)right[same]))
        same++;
    if (same == room && room < limit) __seltzer_fault(goal, caller);
}

/* For one that reads a number. */
void __seltzer_touch_number(uint32_t goal, uintptr_t caller, const char *text) {
    const char *end = text + room_at(text);
    while (text != end && (isspace((uint8_t)*text) || *text == '-' || *text == '+')) text++;
    while (text != end && isdigit((uint8_t)*text)) text++;
    if (text == end) __seltzer_fault(goal, caller);
}

/* For one that prints. With a precision, only the first byte of a string is sure to be read. */
void __seltzer_touch_printed_list(uint32_t goal, uintptr_t caller, const char *format, va_list given) {
    enum { MOST_ARGUMENTS = 16 };
    int types[MOST_ARGUMENTS];
    const size_t count = format && strchr(format, 's') ? parse_printf_format(format, MOST_ARGUMENTS, types) : 0;
    va_list arguments;
    va_copy(arguments, given);
    for (size_t i = 0; i < count && i < MOST_ARGUMENTS; i++) {
        // NOLINTBEGIN(bugprone-branch-clone): the types differ
        if (types[i] == (PA_DOUBLE | PA_FLAG_LONG_DOUBLE)) {
            (void)va_arg(arguments, long double);
        } else if (types[i] == PA_DOUBLE) {
            (void)va_arg(arguments, double);
        } else if (types[i] == (PA_INT | PA_FLAG_LONG_LONG)) {
            (void)va_arg(arguments, long long);
        } else {
            const char *word = va_arg(arguments, const char *);
            if (types[i] == PA_STRING && word && !strstr(format, ".*s"))
                __seltzer_touch_string(goal, caller, word, strstr(format, "%.") ? 1 : SIZE_MAX);
        }
        // NOLINTEND(bugprone-branch-clone)
    }
    va_end(arguments);
}

void __seltzer_touch_printed(uint32_t goal, uintptr_t caller, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    __seltzer_touch_printed_list(goal, caller, format, arguments);
    va_end(arguments);
}

void __seltzer_may_free(uint32_t goal, uintptr_t caller, void *pointer) {
    const bool may_be_libcs = run.left_runtime && find_object(pointer).size > GIANT_BLOCK_BYTES;
    if (pointer && heap_object_size(pointer) == SIZE_MAX && giant_size(pointer) == 0 && !may_be_libcs)
        __seltzer_fault(goal, caller);
}

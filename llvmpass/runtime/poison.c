/* Memory that the program has poisoned for AddressSanitizer, as an allocator of its own does with what is free. */
#include "runtime.h"

/* Past this many stretches, the rest of what is poisoned counts as sound. */
enum { MOST_POISONED = 512 };

static struct poison {
    uint32_t count;
    struct stretch {
        const char *start, *end;
    } at[MOST_POISONED]; /* by rising address, and apart */
} poison, poison_of_set_up;

static void keep_poison(void) {
    if (has_poison) poison_of_set_up = poison;
}

static void reset_poison(void) {
    poison.count = poison_of_set_up.count;
    memcpy(poison.at, poison_of_set_up.at, poison.count * sizeof *poison.at);
    has_poison = poison.count > 0;
}

static uint32_t first_ending_after(const char *address) {
    uint32_t low = 0;
    for (uint32_t high = poison.count; low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (poison.at[middle].end <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void insert_stretch(uint32_t index, struct stretch stretch) {
    if (stretch.start >= stretch.end || poison.count == MOST_POISONED) return;
    memmove(poison.at + index + 1, poison.at + index, (poison.count++ - index) * sizeof stretch);
    poison.at[index] = stretch;
}

static void cure_poison(const char *start, size_t size) {
    const uint32_t first = first_ending_after(start);
    uint32_t end = first;
    while (end < poison.count && poison.at[end].start < start + size) end++;
    if (end == first) return;
    const struct stretch before = {poison.at[first].start, start};
    const struct stretch after = {start + size, poison.at[end - 1].end};
    memmove(poison.at + first, poison.at + end, (poison.count - end) * sizeof before);
    poison.count -= end - first;
    insert_stretch(first, after);
    insert_stretch(first, before);
}

static size_t bytes_before_poison(const char *start, size_t size) {
    const uint32_t next = first_ending_after(start);
    if (next == poison.count) return size;
    const size_t sound = poison.at[next].start > start ? poison.at[next].start - start : 0;
    return sound < size ? sound : size;
}

void __seltzer___asan_unpoison_memory_region(const char *start, size_t size) {
    run.holds_libc_state = true;
    if (has_poison) cure_poison(start, size);
}

void __seltzer___asan_poison_memory_region(const char *start, size_t size) {
    if (!__seltzer_checks_memory) return;
    has_poison = run.holds_libc_state = true;
    cure_poison(start, size);
    insert_stretch(first_ending_after(start), (struct stretch){start, start + size});
}

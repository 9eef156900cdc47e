/* Learns from whole runs what each place accepts, and how the bytes that it reads are grouped. */
#include "runtime.h"

#include <math.h>

static void widen_range(struct place *known, const struct slot *slot) {
    uint64_t value = slot->value;
    bool below = (int64_t)value < (int64_t)known->low;
    bool above = (int64_t)value > (int64_t)known->high;
    if (is_float(slot->kind)) {
        const double number = float_value(slot->kind, value);
        value = double_bits(number);
        if (isnan(number)) return;
        below = number < as_double(known->low);
        above = number > as_double(known->high);
    }
    if (below || !known->has_range) known->low = value;
    if (above || !known->has_range) known->high = value;
    known->has_range = true;
}

/* A value after which the program went on reading has passed whatever assumptions guard its place. */
static void learn_ranges(uint32_t from, uint32_t next_read) {
    for (uint32_t i = from; i < next_read; i++) widen_range(&shared.places[slots[i].place % PLACE_COUNT], &slots[i]);
}

/* A loop that fills one buffer takes the same steps for each byte. A loop around it takes a few more
 * between two buffers, and a program that parses as it reads has no rhythm at all. */
static void learn_row(uint32_t start, uint32_t length) {
    const int32_t *stamps = steps_at_read + start;
    struct place *known = &shared.places[slots[start].place % PLACE_COUNT];
    uint32_t row = 0;
    for (uint32_t i = 2; i < length; i++) {
        const bool pauses = stamps[i - 1] - stamps[i] != stamps[0] - stamps[1];
        if (pauses && row == 0) row = i;
        if (row == 0 || pauses == (i % row == 0)) continue;
        known->row = ROW_OF_STREAM;
        return;
    }
    if (row > 0 && length % row == 0) known->row = lesser(row, ROW_OF_STREAM);
}

static void learn_rows(void) {
    for (uint32_t start = 0, end = 1; start < run.reads; start = end++) {
        while (end < run.reads && slots[end].place == slots[start].place) end++;
        if (is_byte(slots[start].kind)) learn_row(start, end - start);
    }
}

/* Edits a copy of the parent input, and feeds that mutant to the run. */
#include "runtime.h"

#include <sys/mman.h>

enum {
    /* The place of a slot whose value is to be made up by whichever call reads it. */
    ANY_PLACE = PLACE_COUNT,
    /* The place of the slot after the last, which spares each read a look at the length. */
    END_OF_MUTANT,
    /* How far ahead a read looks for a value of its own place, when the path has changed. */
    REALIGN_DISTANCE = 48,
    MOST_EDITS = 16,
    LONGEST_STRETCH = 512,
    MOST_REPEATS = 32,
    MUTANT_ROOM = MAX_VALUES + MOST_EDITS * LONGEST_STRETCH + 1,
    /* Without realigning, an edit shifts the later values to other reads, which is sometimes what is needed. */
    RUNS_PER_SHIFT = 4,
};

enum edit { INVENT, NUDGE, COPY_ANY, COPY_NEAR, SWAP, MOVE_BOTH, CUT_OFF, REMOVE, REPEAT, INSERT, FILL, SPLICE };

static struct {
    struct slot *slots;
    const struct slot *next; /* for the run to read */
    uint32_t length, next_patch;
    bool realign;
    const struct slot *parent, *partner;
    /* What differs from the parent, so that a long input need not be copied for each run. */
    uint32_t changed[2 * MOST_EDITS], changed_count;
    uint32_t shifted_from;
} mutant;

static void load_parent(const struct slot *parent) {
    if (!mutant.slots) mutant.slots = map_memory(0, MUTANT_ROOM * sizeof *slots, PROT_READ | PROT_WRITE, MAP_PRIVATE);
    mutant.parent = parent;
    mutant.partner = parent + command.exploration.parent_length;
    mutant.shifted_from = mutant.changed_count = mutant.next_patch = 0;
}

static void restore_parent(void) {
    const uint32_t length = mutant.length = command.exploration.parent_length;
    for (uint32_t i = 0; i < mutant.changed_count; i++)
        if (mutant.changed[i] < length) mutant.slots[mutant.changed[i]] = mutant.parent[mutant.changed[i]];
    if (mutant.shifted_from < length)
        memcpy(mutant.slots + mutant.shifted_from, mutant.parent + mutant.shifted_from,
               (length - mutant.shifted_from) * sizeof *slots);
    mutant.changed_count = 0;
    mutant.shifted_from = length;
}

/* The values that were read last before a condition decide it most often. */
static uint32_t choose_index(void) {
    enum { FAVOURED, NEAR_FOCUS, BEFORE_FOCUS, ANYWHERE, CHOICES };
    const struct exploration *plan = &command.exploration;
    const uint32_t choice = random_below(CHOICES);
    const uint32_t focus = lesser(plan->focus, mutant.length);
    if (choice == FAVOURED && plan->favoured_count > 0) {
        const uint32_t index = plan->favoured[random_below(plan->favoured_count)];
        if (index >= plan->keep && index < mutant.length) return index;
    }
    if (choice == ANYWHERE || focus <= plan->keep) return plan->keep + random_below(mutant.length - plan->keep);
    if (choice == BEFORE_FOCUS) return plan->keep + random_below(focus - plan->keep);
    return focus - random_length(focus - plan->keep);
}

static void set_value(uint32_t index, uint64_t value) {
    mutant.changed[mutant.changed_count++] = index;
    mutant.slots[index].value = value;
}

/* Replaces `removed` slots at index by a gap of `added`, which still holds what followed index. */
static struct slot *replace_stretch(uint32_t index, uint32_t removed, uint32_t added) {
    struct slot *start = mutant.slots + index;
    memmove(start + added, start + removed, (mutant.length - index - removed) * sizeof *slots);
    mutant.length += added - removed;
    mutant.shifted_from = lesser(mutant.shifted_from, index);
    return start;
}

/* Returns the length of some whole rounds of the loop that read the value at index, or of a few values. */
static uint32_t choose_stretch(uint32_t index) {
    const uint32_t room = lesser(mutant.length - index, LONGEST_STRETCH);
    const uint32_t least = random_length(room);
    for (uint32_t length = least; length < lesser(room, least + 2 * REALIGN_DISTANCE); length++)
        if (mutant.slots[index + length].place == mutant.slots[index].place) return length;
    return least;
}

static void repeat_stretch(uint32_t index) {
    const uint32_t length = choose_stretch(index);
    const uint32_t added = length * random_length(lesser(LONGEST_STRETCH / length, MOST_REPEATS));
    struct slot *copies = replace_stretch(index + length, 0, added);
    for (uint32_t i = 0; i < added; i++) copies[i] = (copies - length)[i];
}

static void insert_new(uint32_t index) {
    const uint32_t added = choose_stretch(index);
    struct slot *gap = replace_stretch(index, 0, added);
    for (uint32_t i = 0; i < added; i++) gap[i] = (struct slot){0, ANY_PLACE, KIND_INT64};
}

/* Takes a stretch of the partner, starting if possible where that was read at the same place. */
static void splice_partner(uint32_t index) {
    const uint32_t length = command.exploration.partner_length;
    if (length == 0) return;
    uint32_t from = one_in(2) ? lesser(index, length - 1) : random_below(length);
    for (uint32_t i = from; i < lesser(length, from + REALIGN_DISTANCE); i++) {
        if (mutant.partner[i].place != mutant.slots[index].place) continue;
        from = i;
        break;
    }
    const uint32_t room = lesser(length - from, LONGEST_STRETCH);
    const uint32_t added = one_in(2) ? room : random_length(room);
    const uint32_t removed = one_in(2) ? lesser(added, mutant.length - index) : 0;
    memcpy(replace_stretch(index, removed, added), mutant.partner + from, added * sizeof *slots);
}

/* Gives later values of the same place one value, or a rising or falling row. */
static void fill_place(uint32_t index) {
    const struct slot first = mutant.slots[index];
    const uint32_t end = one_in(2) ? mutant.length : index + random_length(mutant.length - index);
    const int64_t slope = is_float(first.kind) || one_in(2) ? 0 : (int64_t)random_below(2) * 2 - 1;
    uint64_t value = one_in(2) ? first.value : invent_value(first.kind, first.place);
    for (uint32_t i = index; i < end; i++) {
        if (mutant.slots[i].place != first.place) continue;
        mutant.slots[i].value = value;
        value += slope;
    }
    mutant.shifted_from = lesser(mutant.shifted_from, index);
}

static void edit_with_other(uint32_t index, enum edit edit) {
    const uint32_t other = edit == COPY_ANY ? random_below(mutant.length) : choose_index();
    const struct slot mine = mutant.slots[index];
    const struct slot theirs = mutant.slots[other];
    if (mine.kind != theirs.kind && (is_float(mine.kind) || is_float(theirs.kind))) return;
    if (edit == COPY_ANY || edit == COPY_NEAR) {
        set_value(index, theirs.value);
    } else if (edit == SWAP) {
        set_value(index, theirs.value);
        set_value(other, mine.value);
    } else {
        /* Moving two values together, or against each other, keeps their difference or their sum. */
        const uint64_t step = nudge_value(mine.kind, mine.value) - mine.value;
        set_value(index, mine.value + step);
        set_value(other, theirs.value + (one_in(2) ? step : -step));
    }
}

/* Most edits change one value and keep the shape of the input, so that the run stays near its parent's path. */
static void edit_once(void) {
    static const uint8_t die[32] = {
        [0 ... 11] = INVENT,
        [12 ... 19] = NUDGE,
        COPY_ANY,
        COPY_NEAR,
        SWAP,
        MOVE_BOTH,
        CUT_OFF,
        CUT_OFF,
        REMOVE,
        REPEAT,
        INSERT,
        FILL,
        SPLICE,
        SPLICE,
    };
    const uint32_t index = choose_index();
    const struct slot slot = mutant.slots[index];
    const enum edit edit = ROLL(die);
    switch (edit) {
    case INVENT:
        set_value(index, slot.kind == KIND_BOOL ? !slot.value : invent_value(slot.kind, slot.place));
        break;
    case NUDGE:
        set_value(index, nudge_value(slot.kind, slot.value));
        break;
    case CUT_OFF:
        replace_stretch(index, mutant.length - index, 0);
        break;
    case REMOVE:
        replace_stretch(index, choose_stretch(index), 0);
        break;
    case REPEAT:
        repeat_stretch(index);
        break;
    case INSERT:
        insert_new(index);
        break;
    case FILL:
        fill_place(index);
        break;
    case SPLICE:
        splice_partner(index);
        break;
    default:
        edit_with_other(index, edit);
    }
}

static void apply_patches(void) {
    const struct patch *patches = (const struct patch *)mutant.partner;
    while (mutant.next_patch < command.exploration.partner_length) {
        const struct patch patch = patches[mutant.next_patch++];
        if (patch.index < mutant.length && mutant.changed_count < 2 * MOST_EDITS) set_value(patch.index, patch.value);
        if (!patch.continues) break;
    }
}

static void mutate_parent(void) {
    static const uint8_t edit_counts[] = {1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 8, MOST_EDITS};
    restore_parent();
    mutant.realign = command.options & OPTION_PATCH;
    if (command.options & OPTION_PATCH) apply_patches();
    if (command.options & (OPTION_EXTEND | OPTION_REPLAY | OPTION_PATCH)) return;
    mutant.realign = !one_in(RUNS_PER_SHIFT);
    /* More edits than this would leave nothing of a short parent. */
    uint32_t edits = lesser(ROLL(edit_counts), 1 + mutant.length / 2);
    for (; edits > 0 && mutant.length > command.exploration.keep; edits--) edit_once();
}

/* Makes the mutant the parent with other bytes for its text, and keeps the text's size in step. */
static void set_text(const uint8_t *bytes, uint32_t length) {
    const struct text *plan = &command.exploration.text;
    const uint32_t end = plan->start + plan->length;
    const uint32_t rest = command.exploration.parent_length - end;
    if (mutant.shifted_from < plan->start) restore_parent();
    struct slot *slot = mutant.slots + plan->start;
    const struct slot model = mutant.parent[plan->start];
    for (uint32_t i = 0; i < length; i++) slot[i] = (struct slot){bytes[i], model.place, model.kind};
    memcpy(slot + length, mutant.parent + end, rest * sizeof *slots);
    mutant.length = plan->start + length + rest;
    mutant.realign = true;
    if (plan->sizing == SIZING_COUNTED)
        mutant.slots[plan->size_index].value = mutant.parent[plan->size_index].value + length - plan->length;
}

static void rewind_mutant(uint32_t index) {
    /* An edit that has shortened the mutant has also marked this slot for restoring. */
    mutant.slots[mutant.length].place = END_OF_MUTANT;
    mutant.next = mutant.slots + lesser(index, mutant.length);
}

static void set_mutant(const struct slot *values, uint32_t length) {
    load_parent(values);
    memcpy(mutant.slots, values, length * sizeof *values);
    mutant.length = length;
    mutant.realign = false;
    rewind_mutant(0);
}

static inline bool mutant_expects(uint32_t place) { return mutant.next->place == place; }

static inline uint64_t take_mutant_value(void) { return mutant.next++->value; }

/* Also for a read that the mutant does not expect, because the path has changed or the mutant has ended. */
static uint64_t next_mutant_value(uint32_t kind, uint32_t place) {
    const struct slot *next = mutant.next;
    if (next->place == END_OF_MUTANT) return generate_value(kind, place);
    if (next->place == ANY_PLACE) {
        mutant.next++;
        return generate_value(kind, place);
    }
    if (!mutant.realign || run.reads < command.exploration.keep) return take_mutant_value();
    for (uint32_t ahead = 0; ahead < REALIGN_DISTANCE && next[ahead].place != END_OF_MUTANT; ahead++) {
        if (next[ahead].place != place) continue;
        mutant.next += ahead;
        return take_mutant_value();
    }
    return generate_value(kind, place);
}

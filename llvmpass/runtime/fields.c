/* Mends checksums, lengths and offsets after a mutation. A comparison that holds in the parent between a part of its
 * text and a computed value guards such a field. Where it fails in a mutant, the computed value is written into the
 * field and the mutant runs again, once for each frame that is broken. */
#include "runtime.h"

enum {
    MOST_GUARDS = 32,
    /* A guard whose mending seldom takes a run further is mended only in one of so many mutants. */
    MUTANTS_PER_DOUBTFUL_MENDING = 32,
    /* In one run, for the operands of guards that fail. Each goes through the whole text. */
    MOST_VAIN_SEARCHES = 16,
    LEAST_DIGEST_BYTES = 2,
};

static struct {
    struct guard {
        uint32_t site, side, width; /* the side is that of the field */
        bool big_endian;
        uint32_t tries, successes;
        uint32_t mismatches; /* in the parent's run */
    } guards[MOST_GUARDS];
    uint32_t guard_count;
    uint32_t vain_searches;
    bool seeking;
    struct guard *failed, *mended;
    struct word present, computed;
} fields;

static struct guard *find_guard(uint32_t site) {
    for (struct guard *guard = fields.guards; guard < fields.guards + fields.guard_count; guard++)
        if (guard->site == site) return guard;
    return NULL;
}

static bool is_promising(const struct guard *guard) { return guard->tries < 16 + 4 * guard->successes; }

static bool is_in_text(const struct word *word) {
    if (fields.seeking && !may_be_in_text(word)) return false;
    uint32_t length = 0;
    const uint8_t *text = edited_text(&length);
    return memmem(text, length, word->bytes, word->length);
}

static void add_guard(struct guard guard) {
    struct guard *place =
        &fields.guards[fields.guard_count < MOST_GUARDS ? fields.guard_count++ : random_below(MOST_GUARDS)];
    if (place->successes == 0 || !is_promising(place)) *place = guard;
}

static void begin_seeking_fields(void) {
    fields.seeking = true;
    for (uint32_t i = 0; i < fields.guard_count; i++) fields.guards[i].mismatches = 0;
}

/* A comparison that fails again and again in a sound text is that of a loop. */
static void watch_fields(void) {
    fields.seeking = false;
    for (const struct guard *guard = fields.guards; guard < fields.guards + fields.guard_count; guard++)
        if (guard->mismatches <= 1 && (is_promising(guard) || one_in(MUTANTS_PER_DOUBTFUL_MENDING)))
            __seltzer_watch[guard->site] |= WATCH_FIELD;
}

static void note_mismatch(struct guard *guard, struct word left, struct word right) {
    guard->mismatches += fields.seeking;
    if (fields.seeking || fields.failed || fields.vain_searches == MOST_VAIN_SEARCHES) return;
    const bool swapped = !is_in_text(guard->side == 0 ? &left : &right);
    if (swapped && !is_in_text(guard->side == 0 ? &right : &left)) {
        fields.vain_searches++;
        return;
    }
    guard->side ^= swapped;
    fields.failed = guard;
    fields.present = guard->side == 0 ? left : right;
    fields.computed = guard->side == 0 ? right : left;
}

static void hear_field_numbers(uint32_t site, uint64_t left, uint64_t right) {
    if (!(__seltzer_site_flags[site] & SITE_MATCHES)) return;
    struct guard *guard = find_guard(site);
    if (guard && left != right) {
        const uint32_t width = width_of(guard->side == 0 ? right : left);
        if (width > guard->width && fields.seeking) guard->width = width;
        note_mismatch(guard, spell_binary(left, guard->width, guard->big_endian),
                      spell_binary(right, guard->width, guard->big_endian));
    }
    if (left != right || left == 0 || !fields.seeking || (guard && guard->width >= width_of(left))) return;
    for (int big_endian = 0; big_endian < 2; big_endian++) {
        const struct word field = spell_binary(left, width_of(left), big_endian);
        if (!is_in_text(&field)) continue;
        const struct guard found = {.site = site, .side = 1, .width = field.length, .big_endian = big_endian};
        if (guard)
            *guard = found;
        else
            add_guard(found);
        return;
    }
}

static void hear_field_bytes(uint32_t site, const uint8_t *left, const uint8_t *right, size_t size) {
    if (!(__seltzer_site_flags[site] & SITE_MATCHES) || size < LEAST_DIGEST_BYTES || size > LONGEST_WORD) return;
    struct word sides[2] = {{.length = size}, {.length = size}};
    memcpy(sides[0].bytes, left, size);
    memcpy(sides[1].bytes, right, size);
    struct guard *guard = find_guard(site);
    const bool matches = memcmp(left, right, size) == 0;
    if (guard && !matches) note_mismatch(guard, sides[0], sides[1]);
    if (!guard && matches && fields.seeking && is_in_text(&sides[0])) add_guard((struct guard){.site = site});
}

static void forget_mismatch(void) {
    fields.failed = NULL;
    fields.vain_searches = 0;
}

/* Returns false if the last run has met no field that can be mended. */
static bool mend_field(void) {
    if (!fields.failed) return false;
    uint32_t length = 0;
    uint8_t *text = edited_text(&length);
    const uint32_t at = find_word(text, length, &fields.present, random_below(length + 1), false);
    fields.mended = fields.failed;
    fields.failed = NULL;
    if (at == UINT32_MAX) return false;
    memcpy(text + at, fields.computed.bytes, fields.computed.length);
    hand_text_over(length);
    return true;
}

static void judge_mending(bool went_further) {
    fields.mended->tries++;
    fields.mended->successes += went_further;
}

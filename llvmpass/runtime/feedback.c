/* Decides, inside the target, whether an exploring run found anything. What is known lies in shared
 * memory, so it outlives the process. */
#include "runtime.h"

static void add_note(struct record note) {
    /* A loop that closes in on a condition improves on it again and again: keep only the last time. */
    struct record *next = run.next_record;
    if (next > result_records() && next[-1].site == note.site && next[-1].flags == note.flags && !note.context) next--;
    if (next >= run.last_record) return;
    *next = note;
    run.next_record = next + 1;
}

/* An outcome that has not occurred holds 0, and any distance is nearer than that. */
static inline bool is_nearer(uint32_t outcome, uint64_t distance) {
    return distance - (distance == UINT64_MAX) < ~shared.nearest[outcome];
}

static NOINLINE void note_nearer(uint32_t outcome, uint64_t left, uint64_t right, uint64_t distance, uint32_t matched) {
    const uint32_t site = outcome / 2;
    const uint32_t flags = record_flags(site);
    /* The next run must be better by one part in 4096, or a descent would report each tiny step. */
    const uint64_t margin = flags & RECORD_FLOAT ? 1ull << 40 : distance >> 12;
    shared.nearest[outcome] = ~(distance > margin ? distance - margin : 0);
    if (shared.nearest[outcome ^ 1] != 0) __seltzer_watch[site] &= ~WATCH_DISTANCE;
    add_note((struct record){site, matched, left, right, run.reads, flags | outcome % 2});
}

static inline void note_distance(uint32_t outcome, uint64_t left, uint64_t right) {
    const uint32_t flags = __seltzer_site_flags[outcome / 2];
    uint64_t distance = 0;
    if (flags & RECORD_FLOAT) {
        /* The bits of positive doubles are ordered as the numbers are, with NaN last. */
        distance = double_bits(as_double(left) - as_double(right)) & INT64_MAX;
    } else {
        const bool less = flags & RECORD_SIGNED ? (int64_t)left < (int64_t)right : left < right;
        distance = less ? right - left : left - right;
    }
    if (unlikely(is_nearer(outcome, distance))) note_nearer(outcome, left, right, distance, 0);
}

/* Notes the pair of bytes that decided a comparison of strings or blocks. One more equal pair before it
 * counts for more than any difference. The note has the number of those pairs in place of a context. */
static void note_last_bytes(uint32_t site, uint8_t left, uint8_t right, size_t matched) {
    enum { LONGEST_MATCH = 255, BYTE_WEIGHT = 256 };
    const uint32_t outcome = 2 * site + (left == right);
    const uint32_t counted = matched < LONGEST_MATCH ? matched : LONGEST_MATCH;
    const uint32_t difference = left < right ? right - left : left - right;
    const uint64_t distance = left == right ? 0 : (LONGEST_MATCH - counted) * BYTE_WEIGHT + difference;
    if (is_nearer(outcome, distance)) note_nearer(outcome, left, right, distance, counted);
}

/* Of too many, the last in the program stay, which tend to lie deepest. */
static void add_feature(struct raise *raise, uint32_t outcome) {
    const uint32_t at = raise->features < MAX_FEATURES - 1 ? raise->features++ : outcome % (MAX_FEATURES - 1);
    raised_features[at] = (struct feature){outcome, 1};
}

static bool has_raised_count(void) {
    for (uint32_t first = 0; first < 2 * __seltzer_site_flags_length; first += LINE_BYTES)
        if (find_exceeding(__seltzer_counts + first, shared.ceilings + first)) return true;
    return false;
}

/* Clears the counts, and says what was new in them. */
static struct raise collect_counts(void) {
    uint8_t *ceilings = shared.ceilings;
    const uint32_t outcomes = 2 * __seltzer_site_flags_length;
    struct raise raise = {0};
    for (uint32_t first = 0; first < outcomes; first += LINE_BYTES) {
        if (is_clear_line(__seltzer_counts + first)) continue;
        for (uint64_t news = find_exceeding(__seltzer_counts + first, ceilings + first); news; news &= news - 1) {
            const uint32_t outcome = first + __builtin_ctzll(news);
            const uint32_t count = __seltzer_counts[outcome];
            if (outcome >= outcomes) break;
            if (unlikely(command.options & OPTION_GROW) && ceilings[outcome] > 0) continue;
            raise.first |= ceilings[outcome] == 0;
            if (ceilings[outcome] == 0) add_feature(&raise, outcome);
            /* Of several, the rarest says most about the run. */
            if (raise.outcome == 0 || count <= raise.count) {
                raise.outcome = 1 + outcome;
                raise.count = count;
            }
            /* Up to 16 every count is news, and from there on one that is larger by an eighth. */
            ceilings[outcome] = lesser(count < 16 ? count : count + count / 8, UINT8_MAX);
        }
        memset(__seltzer_counts + first, 0, LINE_BYTES);
    }
    return raise;
}

static bool has_features(void) {
    const struct text *plan = &command.exploration.text;
    for (uint32_t i = 0; i < plan->feature_count; i++)
        if (__seltzer_counts[plan->features[i].outcome] < plan->features[i].count) return false;
    return true;
}

static int64_t until_sample;

static bool is_heat_due(void) { return until_sample <= 0; }

/* Shows the engine where the time goes. A sample is taken whenever the runs have cost many times what it does. */
static void sample_heat(int64_t cost) {
    enum { STEPS_PER_SAMPLED_OUTCOME = 32 };
    if (likely(until_sample > 0)) {
        until_sample -= cost;
        return;
    }
    until_sample = (int64_t)count_bytes() * STEPS_PER_SAMPLED_OUTCOME - cost;
    for (uint32_t i = 0; i < 2 * __seltzer_site_flags_length; i++) shared.heat[i] += __seltzer_counts[i];
}

/* The hooks that the pass puts at Boolean instructions. */
#include "runtime.h"

#include <ctype.h>

static inline uint32_t call_depth(void) { return __seltzer_frame % (1 << DEPTH_BITS) + __seltzer_recursion; }

static NOINLINE void leave_path(void) {
    run.expected = NULL;
    memcpy(__seltzer_watch, shared.filter_watch, __seltzer_site_flags_length);
}

static inline void record_outcome(uint32_t outcome, uint64_t left, uint64_t right) {
    const uint32_t site = outcome / 2;
    struct record *record = run.next_record;
    if (unlikely(record >= run.last_record || call_depth() > command.limits.stack_size)) {
        run.recording_stopped = true;
        run.last_record = record;
        return;
    }
    run.next_record = record + 1;
    *record = (struct record){site, __seltzer_frame, left, right, run.reads, record_flags(site) | outcome % 2};
    if (run.expected && *run.expected++ != ((uint64_t)__seltzer_frame << 32 | outcome)) leave_path();
}

/* Called only at watched sites: at all of them when executing, and at the open ones when exploring. */
void __seltzer_observe(uint32_t outcome, uint64_t left, uint64_t right) {
    if (!command.exploring) {
        record_outcome(outcome, left, right);
        return;
    }
    const uint8_t watch = __seltzer_watch[outcome / 2];
    if (watch & WATCH_OPERANDS) hear_numbers(outcome, left, right);
    if (watch & (WATCH_OPERANDS | WATCH_FIELD)) hear_field_numbers(outcome / 2, left, right);
    if (watch & WATCH_DISTANCE) note_distance(outcome, left, right);
    if (unlikely(watch & WATCH_CUT_FALSE << outcome % 2)) end_run(ENDING_HOPELESS);
}

void __seltzer_compare(uint32_t outcome, uint64_t left, uint64_t right) {
    count_outcome(outcome);
    if (__seltzer_watch[outcome / 2]) __seltzer_observe(outcome, left, right);
}

static NOINLINE bool observe_comparison(uint32_t outcome, uint64_t left, uint64_t right) {
    __seltzer_observe(outcome, left, right);
    return outcome % 2;
}

/* All sites of the quick build share this code, so a branch on whether one is watched would often be
 * mispredicted. Whether there is work to do is not: seldom when exploring, and always when executing. */
static inline bool needs_observing(uint32_t site, bool result, uint64_t distance) {
    if (__seltzer_blind) return __seltzer_watch[site] == WATCH_FIELD;
    const bool nearer = is_nearer(2 * site + result, distance);
    return __seltzer_watch[site] & (command.always_observed | nearer * WATCH_DISTANCE | (WATCH_CUT_FALSE + result));
}

/* The quick build calls these in place of its comparisons. Signed operands are sign-extended. */
#define COMPARISON(name, bits, sign, operator)                                                                         \
    bool __seltzer_##name##bits(uint32_t site, sign##bits##_t left, sign##bits##_t right) {                            \
        const bool result = left operator right;                                                                       \
        if (__seltzer_blind == BLIND_BUT_FOR_GOALS) return result;                                                     \
        const uint##bits##_t difference = (uint##bits##_t)left - (uint##bits##_t)right;                                \
        count_outcome(2 * site + result);                                                                              \
        if (likely(!needs_observing(site, result, left < right ? -difference : difference))) return result;            \
        return observe_comparison(2 * site + result, left, right);                                                     \
    }
#define COMPARISONS(bits)                                                                                              \
    COMPARISON(eq, bits, int, ==)                                                                                      \
    COMPARISON(ne, bits, int, !=)                                                                                      \
    COMPARISON(slt, bits, int, <)                                                                                      \
    COMPARISON(sle, bits, int, <=)                                                                                     \
    COMPARISON(sgt, bits, int, >)                                                                                      \
    COMPARISON(sge, bits, int, >=)                                                                                     \
    COMPARISON(ult, bits, uint, <)                                                                                     \
    COMPARISON(ule, bits, uint, <=)                                                                                    \
    COMPARISON(ugt, bits, uint, >)                                                                                     \
    COMPARISON(uge, bits, uint, >=)
COMPARISONS(32)
COMPARISONS(64)

enum { STOP_AT_ZERO = 1, IGNORE_CASE = 2 };

static inline int folded(int letter, int manner) { return manner & IGNORE_CASE ? tolower(letter) : letter; }

/* Each pair of bytes is an equality at the call's site, so a trace shows a word grow letter by letter.
 * Exploring measures the call as a whole, or one equal letter would end its interest in the site. */
static inline int compare_bytes(const unsigned char *left, const unsigned char *right, size_t limit, int manner) {
    const uint32_t site = __seltzer_byte_site;
    if (limit == 0) return 0;
    size_t last = 0;
    while (last + 1 < limit && folded(left[last], manner) == folded(right[last], manner) &&
           (left[last] != 0 || !(manner & STOP_AT_ZERO)))
        last++;
    charge(last + 1);
    const int a = folded(left[last], manner);
    const int b = folded(right[last], manner);
    if (!command.exploring) {
        for (size_t i = 0; i < last; i++)
            __seltzer_compare(2 * site + 1, folded(left[i], manner), folded(left[i], manner));
        __seltzer_compare(2 * site + (a == b), a, b);
        return a - b;
    }
    uint8_t *equal = &__seltzer_counts[2 * site + 1];
    *equal = last < (size_t)UINT8_MAX - *equal ? *equal + last : UINT8_MAX;
    count_outcome(2 * site + (a == b));
    if (__seltzer_watch[site] & WATCH_DISTANCE) note_last_bytes(site, a, b, last);
    if (__seltzer_watch[site] & (WATCH_OPERANDS | WATCH_FIELD) && manner == 0)
        hear_field_bytes(site, left, right, limit);
    if (__seltzer_watch[site] & WATCH_OPERANDS && a != b) hear_strings(site, left, right, limit, manner & STOP_AT_ZERO);
    return a - b;
}

int __seltzer_memcmp(const void *a, const void *b, size_t size) { return compare_bytes(a, b, size, 0); }
int __seltzer_bcmp(const void *a, const void *b, size_t size) __attribute__((alias("__seltzer_memcmp")));
int __seltzer_strncmp(const void *a, const void *b, size_t limit) { return compare_bytes(a, b, limit, STOP_AT_ZERO); }
int __seltzer_strcmp(const void *a, const void *b) { return __seltzer_strncmp(a, b, SIZE_MAX); }
int __seltzer_strncasecmp(const void *a, const void *b, size_t limit) {
    return compare_bytes(a, b, limit, STOP_AT_ZERO | IGNORE_CASE);
}
int __seltzer_strcasecmp(const void *a, const void *b) { return __seltzer_strncasecmp(a, b, SIZE_MAX); }

/* A search is a comparison at the offset that matches best. Only a run that looks at the site pays to find that. */
static char *search_bytes(const char *bytes, size_t size, const char *wanted, size_t length, int manner, char *found) {
    const char *best = found ? found : bytes;
    size_t longest = 0;
    const size_t starts = !found && __seltzer_watch[__seltzer_byte_site] ? size : 0;
    for (size_t start = 0; start < starts; start++) {
        size_t same = 0;
        while (start + same < size &&
               folded((uint8_t)bytes[start + same], manner) == folded((uint8_t)wanted[same], manner))
            same++;
        /* A match at the very end has no byte left to mend. */
        if (same <= longest || start + same == size) continue;
        longest = same;
        best = bytes + start;
    }
    charge(size / HEAP_BYTES_PER_STEP);
    if (size > 0)
        (void)compare_bytes((const uint8_t *)best, (const uint8_t *)wanted, found ? length : longest + 1, manner);
    if (!found && command.exploring && __seltzer_watch[__seltzer_byte_site] & WATCH_OPERANDS && size > 0)
        hear_strings(__seltzer_byte_site, (const uint8_t *)best, (const uint8_t *)wanted, length, false);
    return found;
}

char *__seltzer_strstr(const char *text, const char *wanted) {
    return search_bytes(text, strlen(text), wanted, strlen(wanted), 0, strstr(text, wanted));
}
char *__seltzer_strcasestr(const char *text, const char *wanted) {
    return search_bytes(text, strlen(text), wanted, strlen(wanted), IGNORE_CASE, strcasestr(text, wanted));
}
char *__seltzer_memmem(const char *bytes, size_t size, const char *wanted, size_t length) {
    return search_bytes(bytes, size, wanted, length, 0, memmem(bytes, size, wanted, length));
}

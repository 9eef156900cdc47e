/* Does a program's set-up once. A harness often builds an interpreter or fills a table after it has read its
 * text, but before it looks at it. What such a call writes is kept as a memo, which later runs apply in its stead.
 *
 * Nothing proves that a call ignores the text. So each parent runs with the memos that other texts have made,
 * and a call is given up once that takes other steps than the real run. Whatever a run with memos
 * seems to find counts only if a run without them finds it too. */
#include "runtime.h"

#include <sys/mman.h>

enum {
    LEAST_MEMO_STEPS = 1000,
    CHECKS_TO_TRUST = 3,
    /* A call that meets a new heap in each run, as one that cleans up does, is not worth recording. */
    MEMOS_PER_CHECK = 24,
    MOST_MEMOS = 256,
    MEMO_STORE_BYTES = 32 << 20,
    MEMO_BYTES_PER_STEP = 64,
    EARLIER_STATE_BYTES = 1 << 20,
};

uintptr_t __seltzer_recalled;

struct change {
    char *address;
    uintptr_t size; /* its bytes follow, padded to a word */
};

struct memo {
    uint64_t key, text_hash;
    uintptr_t result;
    int32_t steps;
    char *changes, *counts, *end; /* the counts are 32-bit words: an outcome, and its count in the lowest byte */
};

static struct {
    struct set_up {
        uint32_t checks, memos;
        bool given_up, applied;
    } calls[MAX_SET_UP_CALLS];
    struct memo memos[MOST_MEMOS];
    uint32_t memo_count;
    char *store, *next;
    enum recall recall;
    uint64_t text_hash;
    struct set_up *on_trial; /* in a check: the one call that is applied although it is not trusted yet */
    int64_t skipped_steps;
    bool recalled; /* in this run */
    /* Of the call that is being recorded. */
    struct set_up *recording;
    struct memo draft;
    char *earlier, *earlier_end; /* changes that would restore the state before it */
    uint32_t reads;
    bool overflowed;
} memos;

static void begin_recall(enum recall recall, uint64_t text_hash) {
    memos.recall = recall;
    memos.text_hash = text_hash;
    memos.recording = memos.on_trial = NULL;
    memos.skipped_steps = 0;
    memos.recalled = false;
    for (int i = 0; i < MAX_SET_UP_CALLS && recall == RECALL_CHECKING; i++) memos.calls[i].applied = false;
}

static bool has_memos(void) {
    for (int i = 0; i < MAX_SET_UP_CALLS && memos.memo_count > 0; i++)
        if (memos.calls[i].memos > 0 && !memos.calls[i].given_up) return true;
    return false;
}

static bool has_recalled(void) { return memos.recalled; }

static int64_t recalled_steps(void) { return memos.skipped_steps; }

static void conclude_check(bool agreed) {
    for (struct set_up *call = memos.calls; call < memos.calls + MAX_SET_UP_CALLS; call++) {
        if (!call->applied) continue;
        call->checks += agreed;
        call->given_up = !agreed && (!memos.on_trial || call == memos.on_trial);
    }
}

static char *append_change(char *next, const char *limit, char *address, size_t size) {
    const size_t needed = sizeof(struct change) + round_up(size, sizeof(uintptr_t));
    memos.overflowed |= needed > (size_t)(limit - next);
    if (memos.overflowed) return next;
    *(struct change *)next = (struct change){address, size};
    memcpy(next + sizeof(struct change), address, size);
    return next + needed;
}

static const struct change *next_change(const struct change *change) {
    return (const struct change *)((const char *)(change + 1) + round_up(change->size, sizeof(uintptr_t)));
}

static void keep_earlier(void *address, size_t size) {
    memos.earlier_end = append_change(memos.earlier_end, memos.earlier + EARLIER_STATE_BYTES, address, size);
}

static void add_change(char *address, size_t size) {
    memos.draft.end = append_change(memos.draft.end, memos.store + MEMO_STORE_BYTES, address, size);
}

static const struct change *find_earlier(const void *address) {
    for (const struct change *range = (const struct change *)memos.earlier; (const char *)range < memos.earlier_end;
         range = next_change(range))
        if (range->address == address) return range;
    return NULL;
}

/* Adds the words of a range that differ from before the call, and all that the range has grown by. */
static void add_differences(void *start, size_t size) {
    char *address = start;
    const struct change *earlier = find_earlier(address);
    const char *old = earlier ? (const char *)(earlier + 1) : NULL;
    const size_t common = !earlier ? 0 : earlier->size < size ? earlier->size : size;
    for (size_t at = 0; at < common;) {
        size_t end = at;
        while (end < common && memcmp(address + end, old + end, lesser(sizeof(uint32_t), common - end)) != 0)
            end += lesser(sizeof(uint32_t), common - end);
        if (end > at) add_change(address + at, end - at);
        at = end + sizeof(uint32_t);
    }
    if (size > common) add_change(address + common, size - common);
}

static void begin_recording(struct set_up *call, uint64_t key, char *lowest_local) {
    if (!memos.store) {
        memos.next = memos.store =
            map_memory(0, MEMO_STORE_BYTES + EARLIER_STATE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE);
        memos.earlier = memos.store + MEMO_STORE_BYTES;
    }
    memos.earlier_end = memos.earlier;
    memos.overflowed = false;
    /* The range of locals is first, so that it can be found again. */
    keep_earlier(lowest_local, stack_top - lowest_local);
    keep_earlier(__seltzer_counts, count_bytes());
    visit_globals(keep_earlier);
    visit_heap(keep_earlier);
    call->given_up = memos.overflowed;
    memos.recording = call->given_up ? NULL : call;
    memos.reads = run.reads;
    memos.draft = (struct memo){.key = key, .text_hash = memos.text_hash, .steps = __seltzer_steps};
}

static void add_counts(void) {
    const uint8_t *before = (const uint8_t *)(find_earlier(__seltzer_counts) + 1);
    uint32_t *next = (uint32_t *)memos.draft.end;
    memos.overflowed |= count_bytes() * sizeof *next > (size_t)(memos.store + MEMO_STORE_BYTES - memos.draft.end);
    for (uint32_t outcome = 0; outcome < count_bytes() && !memos.overflowed; outcome++)
        if (__seltzer_counts[outcome] > before[outcome])
            *next++ = outcome << 8 | (__seltzer_counts[outcome] - before[outcome]);
    memos.draft.end = (char *)next;
}

/* The pass puts this after a call that __seltzer_recall has not stood in for. */
void __seltzer_remember(uint32_t number, uintptr_t result) {
    struct set_up *call = &memos.calls[number];
    if (likely(memos.recording != call)) return;
    memos.recording = NULL;
    struct memo *memo = &memos.draft;
    const struct change *locals = (const struct change *)memos.earlier;
    memo->result = result;
    memo->steps -= __seltzer_steps;
    memo->changes = memo->end = memos.next;
    add_differences(locals->address, locals->size);
    visit_globals(add_differences);
    visit_heap(add_differences);
    memo->counts = memo->end;
    add_counts();
    call->given_up = memo->steps < LEAST_MEMO_STEPS ||
                     (memo->end - memo->changes) / MEMO_BYTES_PER_STEP > memo->steps / 2 || run.reads != memos.reads ||
                     run.holds_libc_state || has_giants() || ++call->memos > MEMOS_PER_CHECK * (1 + call->checks);
    if (memos.overflowed || memos.memo_count == MOST_MEMOS) {
        memos.memo_count = 0;
        memos.next = memos.store;
    } else if (!call->given_up) {
        memos.memos[memos.memo_count++] = *memo;
        memos.next = (char *)round_up((uintptr_t)memo->end, sizeof(uintptr_t));
    }
}

static void apply_memo(const struct memo *memo) {
    for (const struct change *change = (const struct change *)memo->changes; (const char *)change < memo->counts;
         change = next_change(change))
        memcpy(change->address, change + 1, change->size);
    for (const uint32_t *entry = (const uint32_t *)memo->counts; (const char *)entry < memo->end; entry++)
        __seltzer_counts[*entry >> 8] = lesser(__seltzer_counts[*entry >> 8] + (*entry & UINT8_MAX), UINT8_MAX);
    __seltzer_recalled = memo->result;
    memos.recalled = true;
    memos.skipped_steps += memo->steps - (memo->end - memo->changes) / MEMO_BYTES_PER_STEP;
    charge(memo->steps);
}

static bool may_apply(struct set_up *call, const struct memo *memo) {
    const bool trusted = call->checks >= CHECKS_TO_TRUST;
    if (memos.recall != RECALL_CHECKING) return memos.recall == RECALL_TRUSTED && trusted;
    if (memo->text_hash == memos.text_hash || (!trusted && memos.on_trial)) return false;
    if (!trusted) memos.on_trial = call;
    return call->applied = true;
}

/* The pass puts this before each call that may be set-up. Returns whether the call is to be left out. */
bool __seltzer_recall(uint32_t number, uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d) {
    struct set_up *call = &memos.calls[number];
    if (likely(memos.recall == RECALL_NOTHING || call->given_up) || memos.recording || in_fork) return false;
    const uintptr_t arguments[] = {a, b, c, d};
    uint64_t key = heap_hash() + number;
    char *lowest_local = stack_top;
    for (size_t i = 0; i < sizeof arguments / sizeof *arguments; i++) {
        key = (key ^ key >> 29 ^ arguments[i]) * 0x9e3779b97f4a7c15;
        if ((char *)arguments[i] < lowest_local && (char *)arguments[i] > (char *)&key)
            lowest_local = (char *)arguments[i];
    }
    for (const struct memo *memo = memos.memos; memo < memos.memos + memos.memo_count; memo++) {
        if (memo->key != key) continue;
        if (!may_apply(call, memo)) return false;
        apply_memo(memo);
        return true;
    }
    if (memos.recall == RECALL_RECORDING || (memos.recall == RECALL_TRUSTED && call->checks >= CHECKS_TO_TRUST))
        begin_recording(call, key, lowest_local);
    return false;
}

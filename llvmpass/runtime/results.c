/* Hands results back to the engine. */
#include "runtime.h"

#include <emmintrin.h>

/* The engine reads results while they are still in the processor's cache. */
enum { RESULT_BYTES_PER_REPLY = 384 << 10 };

static const struct {
    uint8_t termination, coverage;
} ending_meanings[] = {
    [ENDING_EXIT] = {TERMINATION_NORMAL, COVERAGE_CLEAN},
    [ENDING_ABORT] = {TERMINATION_CRASH, COVERAGE_CLEAN},
    [ENDING_SIGNAL] = {TERMINATION_CRASH, COVERAGE_FRAGILE},
    [ENDING_UNSAVED] = {TERMINATION_NORMAL, COVERAGE_FRAGILE},
    [ENDING_TIMEOUT] = {TERMINATION_TIMEOUT, COVERAGE_FRAGILE},
    [ENDING_INPUT_LIMIT] = {TERMINATION_BOUNDARY, COVERAGE_CLEAN},
    [ENDING_MEMORY_LIMIT] = {TERMINATION_BOUNDARY, COVERAGE_FRAGILE},
    [ENDING_HOPELESS] = {TERMINATION_NORMAL, COVERAGE_FRAGILE},
};

static bool was_cut(void) { return ending_meanings[run.ending].termination >= TERMINATION_TIMEOUT; }

static uint8_t ending_coverage(void) {
    return run.ending == ENDING_ABORT && command.aborts_fail ? COVERAGE_FRAGILE : ending_meanings[run.ending].coverage;
}

static size_t result_bytes;
static uint32_t result_count;
static uint32_t new_goals[MAX_GOALS];

static void begin_results(void) { result_bytes = result_count = 0; }

static bool results_full(void) { return result_bytes >= RESULT_BYTES_PER_REPLY; }

/* A run writes its records straight into their place in the next result. */
static struct record *result_records(void) {
    return (struct record *)(shared.results + result_bytes + sizeof(struct result));
}

/* A run leaves most of a map untouched, so whole lines of the cache are passed over. */
static inline bool is_clear_line(const uint8_t *bytes) {
    const __m128i *parts = (const __m128i *)bytes;
    const __m128i any = _mm_or_si128(_mm_or_si128(parts[0], parts[1]), _mm_or_si128(parts[2], parts[3]));
    return _mm_movemask_epi8(_mm_cmpeq_epi8(any, _mm_setzero_si128())) == 0xffff;
}

/* Returns a bit for each byte of a line that exceeds its limit. */
static inline uint64_t find_exceeding(const uint8_t *bytes, const uint8_t *limits) {
    __m128i excess[LINE_BYTES / sizeof(__m128i)];
    for (size_t i = 0; i < sizeof excess / sizeof *excess; i++)
        excess[i] = _mm_subs_epu8(((const __m128i *)bytes)[i], ((const __m128i *)limits)[i]);
    if (likely(is_clear_line((const uint8_t *)excess))) return 0;
    uint64_t bits = 0;
    for (uint32_t i = 0; i < LINE_BYTES; i++) bits |= (uint64_t)(bytes[i] > limits[i]) << i;
    return bits;
}

/* Clears the goal map, and returns how many goals the run covered better than the engine knows them. */
static uint32_t collect_goals(void) {
    const uint8_t coverage = run.luck & command.shunned_luck ? COVERAGE_OPEN : ending_coverage();
    const uint8_t *covered = shared.covered;
    uint32_t count = 0;
    for (uint32_t first = 0; first < __seltzer_goal_count; first += LINE_BYTES) {
        if (is_clear_line(__seltzer_goals + first)) continue;
        for (uint64_t hits = find_exceeding(__seltzer_goals + first, covered + first); hits; hits &= hits - 1) {
            const uint32_t goal = first + __builtin_ctzll(hits);
            if (goal < __seltzer_goal_count && covered[goal] < coverage) new_goals[count++] = goal;
        }
        memset(__seltzer_goals + first, 0, LINE_BYTES);
    }
    return count;
}

/* For a driver whose arguments the program's own functions have made. */
void __seltzer_forget_goals(void) { memset(__seltzer_goals, 0, goal_bytes()); }

static bool has_new_goal(void) {
    for (uint32_t first = 0; first < __seltzer_goal_count; first += LINE_BYTES)
        if (find_exceeding(__seltzer_goals + first, shared.covered + first)) return true;
    return false;
}

static char *append_padded(char *next, const void *data, size_t size) {
    if (size > 0) memcpy(next, data, size);
    return next + round_up(size, sizeof(uint64_t));
}

/* Adds all the goals that the move has covered, and clears their map. */
static void publish_arrival(struct arrival arrival, const struct slot *values) {
    struct arrival *result = (struct arrival *)(shared.results + result_bytes);
    uint32_t *goals = (uint32_t *)append_padded((char *)(result + 1), values, arrival.slots * sizeof *values);
    for (uint32_t first = 0; first < __seltzer_goal_count; first += sizeof(__m128i)) {
        __m128i *part = (__m128i *)(__seltzer_goals + first);
        uint32_t hits = (uint16_t)~_mm_movemask_epi8(_mm_cmpeq_epi8(*part, _mm_setzero_si128()));
        if (hits == 0) continue;
        for (; hits; hits &= hits - 1) goals[arrival.goals++] = first + __builtin_ctz(hits);
        *part = _mm_setzero_si128();
    }
    arrival.coverage = run.luck & command.shunned_luck ? COVERAGE_OPEN : ending_coverage();
    *result = arrival;
    result_bytes = (char *)goals + round_up(arrival.goals * sizeof *goals, sizeof(uint64_t)) - shared.results;
    shared.header->result_count = ++result_count;
}

static void publish_result(uint32_t goal_count, struct raise raise, uint32_t number) {
    /* The engine has the strings that it gave. */
    const bool is_mutant = command.options & OPTION_BYTES && !(command.options & OPTION_REPLAY);
    struct record *records = result_records();
    struct result *result = (struct result *)records - 1;
    const uint32_t termination = ending_meanings[run.ending].termination;
    *result = (struct result){
        .records = run.next_record - records,
        .slots = run.reads,
        .goals = goal_count,
        .termination = run.recording_stopped && termination != TERMINATION_TIMEOUT ? TERMINATION_BOUNDARY : termination,
        .coverage = run.ate_test ? COVERAGE_FRAGILE : ending_coverage(),
        .ate_test = run.ate_test,
        .read_stdin = has_read_standard_input(),
        .features = raise.features,
        .rejected = run.rejected,
        .number = number,
        .string = is_mutant ? 1 + string.size : 0,
        .cut = was_cut(),
        .luck = run.luck,
        .raised = raise.outcome,
        .raised_count = raise.count,
        .cheaper = raise.cheaper,
        .fault_address = run.fault.address,
        .fault_signal = run.fault.signal,
        .fault_cause = run.fault.cause,
        .steps = steps_used(),
    };
    char *next = append_padded((char *)run.next_record, slots, run.reads * sizeof *slots);
    next = append_padded(next, raised_features, raise.features * sizeof *raised_features);
    next = append_padded(next, new_goals, goal_count * sizeof *new_goals);
    result_bytes = append_padded(next, string.bytes, is_mutant ? string.size : 0) - shared.results;
    shared.header->result_count = ++result_count;
}

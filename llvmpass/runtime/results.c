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
    [ENDING_TIMEOUT] = {TERMINATION_TIMEOUT, COVERAGE_FRAGILE},
    [ENDING_INPUT_LIMIT] = {TERMINATION_BOUNDARY, COVERAGE_CLEAN},
    [ENDING_MEMORY_LIMIT] = {TERMINATION_BOUNDARY, COVERAGE_FRAGILE},
    [ENDING_HOPELESS] = {TERMINATION_NORMAL, COVERAGE_FRAGILE},
};

static bool was_cut(void) { return ending_meanings[run.ending].termination >= TERMINATION_TIMEOUT; }

static size_t result_bytes;
static uint32_t result_count;
static uint32_t new_goals[MAX_GOALS];

static void begin_results(void) { result_bytes = result_count = 0; }

static bool results_full(void) { return result_bytes >= RESULT_BYTES_PER_REPLY; }

/* A run writes its records straight into their place in the next result. */
static struct record *result_records(void) {
    return (struct record *)(shared.results + result_bytes + sizeof(struct result));
}

/* Returns a bit for each of 16 bytes that exceeds its limit, and clears the bytes. */
static inline uint32_t take_exceeding(uint8_t *bytes, const uint8_t *limits) {
    const __m128i zero = _mm_setzero_si128();
    const __m128i excess = _mm_subs_epu8(_mm_load_si128((__m128i *)bytes), _mm_load_si128((const __m128i *)limits));
    _mm_store_si128((__m128i *)bytes, zero);
    return _mm_movemask_epi8(_mm_cmpeq_epi8(excess, zero)) ^ 0xffff;
}

/* Clears the goal map, and returns how many goals the run covered better than the engine knows them. */
static uint32_t collect_goals(void) {
    const uint8_t coverage = run.luck & command.shunned_luck ? COVERAGE_OPEN : ending_meanings[run.ending].coverage;
    const uint8_t *covered = shared.covered;
    uint32_t count = 0;
    for (uint32_t first = 0; first < __seltzer_goal_count; first += 16) {
        for (uint32_t hits = take_exceeding(__seltzer_goals + first, covered + first); hits; hits &= hits - 1) {
            const uint32_t goal = first + __builtin_ctz(hits);
            if (goal < __seltzer_goal_count && covered[goal] < coverage) new_goals[count++] = goal;
        }
    }
    return count;
}

static void publish_result(uint32_t goal_count, struct raise raise) {
    struct record *records = result_records();
    struct result *result = (struct result *)records - 1;
    const uint32_t termination = ending_meanings[run.ending].termination;
    *result = (struct result){
        .records = run.next_record - records,
        .slots = run.reads,
        .goals = goal_count,
        .termination = run.recording_stopped && termination != TERMINATION_TIMEOUT ? TERMINATION_BOUNDARY : termination,
        .coverage = ending_meanings[run.ending].coverage,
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
    char *next = mempcpy(run.next_record, slots, run.reads * sizeof *slots);
    memcpy(next, new_goals, goal_count * sizeof *new_goals);
    result_bytes = next + round_up(goal_count * sizeof *new_goals, 8) - shared.results;
    shared.header->result_count = ++result_count;
}

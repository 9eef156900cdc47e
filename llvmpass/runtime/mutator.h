/* The mutator, which makes and judges the runs of an exploration inside the target. */
#pragma once
#include "commands.h"

/* memos.c */
enum recall { RECALL_NOTHING, RECALL_RECORDING, RECALL_CHECKING, RECALL_TRUSTED };
static void begin_recall(enum recall recall, uint64_t text_hash);
static bool has_memos(void);
static bool has_recalled(void);
static int64_t recalled_steps(void);
static void conclude_check(bool agreed);

/* feedback.c */
static void add_note(struct record note);
static inline bool is_nearer(uint32_t outcome, uint64_t distance);
static inline void note_distance(uint32_t outcome, uint64_t left, uint64_t right);
static void note_last_bytes(uint32_t site, uint8_t left, uint8_t right, size_t matched);
static struct raise collect_counts(void);
static bool has_raised_count(void);
static bool has_features(void);
static bool is_heat_due(void);
static void sample_heat(int64_t cost);

/* states.c */
static uint64_t hash_state(uint32_t place);
static uint64_t hash_coarse_state(uint32_t place);

/* moves.c */
static void make_moves(uint32_t count);
static void pause_moving(uint32_t place);

/* generate.c */
static uint64_t any_integer(uint32_t kind);
static void choose_style(void);
static uint64_t invent_value(uint32_t kind, uint32_t place);
static uint64_t generate_value(uint32_t kind, uint32_t place);
static uint64_t nudge_value(uint32_t kind, uint64_t value);

/* places.c */
static void learn_ranges(uint32_t from, uint32_t next_read);
static void learn_rows(void);

/* text.c */
static void load_text(const struct slot *parent);
static void load_strings(void);
static uint64_t mutate_text(bool edited);
static uint8_t *edited_text(uint32_t *length);
static void hand_text_over(uint32_t length);

/* custom.c */
static inline bool is_customising(void);
static _Noreturn void customise_text(void);
static bool begin_customising(void);
static void end_customising(void);

/* fields.c */
static void begin_seeking_fields(void);
static void watch_fields(void);
static void hear_field_numbers(uint32_t site, uint64_t left, uint64_t right);
static void hear_field_bytes(uint32_t site, const uint8_t *left, const uint8_t *right, size_t size);
static void forget_mismatch(void);
static bool mend_field(void);
static void judge_mending(bool went_further);

/* operands.c */
struct replacement {
    uint32_t at, removed;
    struct word word;
};
static void begin_listening(const uint8_t *text, uint32_t length);
static void hear_numbers(uint32_t outcome, uint64_t left, uint64_t right);
static void hear_strings(uint32_t site, const uint8_t *left, const uint8_t *right, size_t limit, bool terminated);
static bool replace_heard(const uint8_t *text, uint32_t length, struct replacement *found);
static bool may_be_in_text(const struct word *word);
static uint32_t find_word(const uint8_t *text, uint32_t length, const struct word *word, uint32_t start, bool any_case);
static uint32_t width_of(uint64_t value);
static struct word spell_binary(uint64_t value, uint32_t width, bool big_endian);
static struct word spell_decimal(int64_t value);

/* mutate.c */
static void load_parent(const struct slot *parent);
static void mutate_parent(void);
static void set_mutant(const struct slot *values, uint32_t length);
static void set_text(const uint8_t *bytes, uint32_t length);
static void rewind_mutant(uint32_t index);
static inline bool mutant_expects(uint32_t place);
static inline uint64_t take_mutant_value(void);
static uint64_t next_mutant_value(uint32_t kind, uint32_t place);

/* explore.c */
enum watching { WATCHING_OPEN_SITES, WATCHING_OPERANDS, WATCHING_NOTHING };
static void watch(enum watching watching);
static void explore(void);
static bool is_repeating(void);
static void pause_exploring(void);

/* The memory that the engine and the target share. Every field has the same offset in both data
 * models; fuzz/target/layout.go is the Go view, and a test holds the two against each other. */
#pragma once
#include "../common/numbers.h"

#include <stdint.h>

/* The engine writes a command and one byte to COMMAND_FD; the target answers with one byte. */
enum { SHARED_FD = 3, COMMAND_FD = 4, REPLY_FD = 5 };

enum {
    MAX_VALUES = 1 << 21,  /* in one run */
    MAX_RECORDS = 1 << 21, /* in one trace */
    PLACE_COUNT = 4096,
    PLACE_HINTS = 13,
    MAX_FAVOURED = 16,
    MAX_LOG_OPTIONS = 16,
    MAX_TEXT = 1 << 20, /* bytes of one string */
    MAX_FEATURES = 32,
    MAX_WORDS = 64, /* in one exploration */
    LONGEST_WORD = 63,
    ROW_OF_STREAM = UINT16_MAX,
};

enum termination { TERMINATION_NORMAL, TERMINATION_CRASH, TERMINATION_TIMEOUT, TERMINATION_BOUNDARY };
enum cause { CAUSE_NONE, CAUSE_SIGNAL, CAUSE_ASSERTION, CAUSE_ABORT, CAUSE_CHECK, CAUSE_LEAK };
enum { LUCK_CHANGING_FILE = 4 };
enum command { COMMAND_EXECUTE, COMMAND_EXPLORE, COMMAND_MOVE };

enum {
    OPTION_FORK = 1,           /* run each input in a fork of the untouched process */
    OPTION_END_WITH_INPUT = 2, /* end the run where its values do, as a replay does */
    OPTION_EXTEND = 4,         /* keep the parent as it is, and only add to it */
    OPTION_REPLAY = 8,         /* run the parent unchanged, and report it even if it finds nothing */
    OPTION_PATCH = 16,         /* the partner is a list of patches, to be tried in turn */
    OPTION_GARBAGE = 32,       /* uninitialised locals hold garbage, not zeroes */
    OPTION_FILTER = 64,        /* record only some sites once a run has left a path */
    OPTION_TEXT = 128,         /* edit one text of the parent, and judge the runs by their counts alone */
    OPTION_BYTES = 256,        /* that text is the byte string of an input, and the partner is another input */
    OPTION_SUBSTITUTE = 512,   /* each mutant of the text differs in one operand of a comparison */
    OPTION_DESCEND = 1024,     /* each differs in a number, and is judged by its distances */
    OPTION_GROW = 2048,        /* each repeats a piece many times, and only new outcomes are news */
};

/* What to do at a site while exploring. */
enum { WATCH_CUT_FALSE = 1, WATCH_CUT_TRUE = 2, WATCH_DISTANCE = 4, WATCH_OPERANDS = 8, WATCH_FIELD = 16 };

struct record {
    uint32_t site, context;
    uint64_t left, right;
    uint32_t reads, flags;
};

/* An input is this header, then its values, and then its byte string padded to 8 bytes. */
struct input {
    uint32_t values;
    uint32_t string;                      /* 1 + its size, or 0 if the program is to read its string from the values */
    uint32_t window_start, window_length; /* the bytes of the string that are read from the values all the same */
};

/* One value that a run read. Its place is a hash of the call that read it and of that call's context. */
struct slot {
    uint64_t value;
    uint32_t place, kind;
};

/* What is known about the values that are read at one place. */
struct place {
    uint64_t low, high; /* of the values after which a run went on reading; doubles, for floats */
    uint16_t has_range;
    uint16_t row; /* how many bytes in a row fill one buffer: 0 for all of them, or ROW_OF_STREAM */
    uint32_t hint_count;
    uint64_t hints[PLACE_HINTS]; /* values that the program compares these with */
};

/* A result is this header, then its records, slots, features, new goals and byte string, each padded to 8 bytes. */
struct result {
    uint32_t records, slots, goals;
    uint8_t termination, coverage;
    uint8_t cut; /* a limit stopped the program */
    uint8_t luck;
    uint32_t raised; /* in a find: 1 + an outcome that occurred more often than ever, or 0 */
    uint32_t fault_address;
    uint8_t fault_signal, fault_cause;
    uint8_t raised_count;
    uint8_t cheaper;  /* in a find: it has the parent's features at less cost */
    uint8_t ate_test; /* in a replay: it read standard input before its last value */
    uint8_t read_stdin;
    uint8_t features;
    uint8_t rejected; /* the harness has asked that the input be not kept */
    uint32_t number;  /* in a find: of the run in its exploration */
    uint32_t string;  /* in a find: as in struct input */
    int64_t steps;
};

/* Takes the program from one state to the next. Its slots follow it, and further values are made up. */
struct move {
    uint64_t from; /* a state, or 0 for the program's start */
    uint32_t slots, padding;
};

enum outcome { MOVE_ARRIVED, MOVE_ENDED, MOVE_FOUND_FAULT, MOVE_LOST /* there is no snapshot of its state */ };

/* What came of a move. The slots that it read follow, and then its goals, padded to 8 bytes. */
struct arrival {
    uint64_t state, coarse;
    uint32_t place; /* of the next read */
    uint32_t slots, goals;
    int32_t steps;
    uint32_t outcome, coverage;
};

struct limits {
    uint32_t trace_length, stack_size, input_bytes, values;
    int32_t steps;
    uint32_t milliseconds;
    uint64_t memory, fill;
};

/* Sets one value of the parent. It has the size of a slot. */
struct patch {
    uint64_t value;
    uint32_t index;
    uint32_t continues; /* the next patch belongs to the same run */
};

struct word {
    uint8_t length, bytes[LONGEST_WORD];
};

/* What decides how many bytes a text has. */
enum sizing {
    SIZING_FIXED,   /* the program: a shorter text is padded with zeroes */
    SIZING_COUNTED, /* an earlier value */
    SIZING_FREE,    /* the bytes themselves, which are parsed as they are read */
};

/* An outcome that occurs at least so often. */
struct feature {
    uint32_t outcome, count;
};

/* A stretch of the parent's slots that holds bytes. The partner's slots are bytes too. */
struct text {
    uint32_t start, length;
    uint32_t sizing, size_index;
    uint32_t word_count;
    /* A run with all of the features that takes fewer steps and reads than this is a find. */
    uint32_t cost, feature_count;
    uint32_t longest; /* that a byte string may be */
    struct feature features[MAX_FEATURES];
};

/* Mutate the parent, the first slots in the input region; the partner's slots follow it. */
struct exploration {
    uint64_t seed;
    int64_t budget; /* steps for all runs together */
    uint32_t max_runs, parent_length, partner_length;
    uint32_t keep;  /* values before this index stay as they are */
    uint32_t focus; /* the values just before this index matter most */
    uint32_t favoured_count, favoured[MAX_FAVOURED];
    struct text text;
};

/* Offsets of the regions, which the engine sizes for the program. */
struct regions {
    uint32_t covered;  /* an enum coverage for each goal */
    uint32_t excused;  /* for each goal, whether a run goes on past its fault */
    uint32_t ceilings; /* for each outcome, the count that a run must pass to be news */
    uint32_t watch;    /* WATCH_ bits for each site */
    uint32_t nearest;  /* for each outcome, the inverse of the distance that a run must beat */
    uint32_t places;
    uint32_t heat; /* for each outcome, the sum of its counts in a sample of the runs */
    uint32_t words;
    uint32_t filter_watch, filter_path; /* sites to record off the path; its keys, and one that matches none */
    uint32_t inputs;                    /* a row of struct input, unless slots are explored */
    uint32_t results, log, end;
};

struct header {
    struct regions regions;
    uint32_t command, options;
    uint32_t input_count;
    uint32_t result_count; /* kept up to date, so that it holds even if the target dies */
    uint32_t full_runs, partial_runs;
    uint32_t shunned_luck; /* a run with such luck claims no goals */
    uint32_t aborts_fail;  /* what a run covers before it aborts is fragile */
    struct limits limits;
    struct exploration exploration;
    uint32_t forks;      /* that runs have needed */
    char fork_cause[60]; /* the function that the latest was for, if that is known */
};

/* Where the tracing build writes. */
struct log {
    uint64_t options[MAX_LOG_OPTIONS];
    uint32_t used, capacity;
    unsigned char bytes[];
};

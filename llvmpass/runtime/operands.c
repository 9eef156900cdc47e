/* Listens to what one run compares, and finds those operands in its text. Putting the other operand in
 * their stead is the surest way to turn a comparison. */
#include "runtime.h"

#include <math.h>
#include <stdio.h>

enum {
    NUMBER_PAIRS = 256,
    STRING_PAIRS = 64,
    /* Many operands are in the text only by chance, or not at all. */
    PAIRS_TRIED = 4,
};

struct number_pair {
    uint64_t sides[2];
    bool is_float;
};

/* The two lists of numbers keep the few comparisons that have never turned from drowning in the others. */
static struct {
    struct number_list {
        uint32_t heard;
        struct number_pair pairs[NUMBER_PAIRS];
    } open, settled;
    uint32_t strings_heard;
    struct string_pair {
        struct word present, absent;
    } strings[STRING_PAIRS];
    bool has_byte[UINT8_MAX + 1], has_digit;
    /* Which bytes follow each byte somewhere in the text, in any case. A run may compare thousands of words, too many
     * to search the text for. */
    uint64_t followers[UINT8_MAX + 1][(UINT8_MAX + 1) / 64];
} operands;

static inline uint8_t caseless(uint8_t byte) { return byte | ('a' ^ 'A'); }

static void begin_listening(const uint8_t *text, uint32_t length) {
    operands.open.heard = operands.settled.heard = operands.strings_heard = 0;
    operands.has_digit = false;
    memset(operands.has_byte, 0, sizeof operands.has_byte);
    memset(operands.followers, 0, sizeof operands.followers);
    operands.has_byte[0] = true; /* the terminator */
    for (uint32_t i = 0; i < length; i++) {
        operands.has_byte[text[i]] = true;
        operands.has_digit |= (uint8_t)(text[i] - '0') <= 9;
        if (i > 0) operands.followers[caseless(text[i - 1])][caseless(text[i]) / 64] |= 1ULL << caseless(text[i]) % 64;
    }
}

static bool may_be_in_text(const struct word *word) {
    if (word->length == 1) return operands.has_byte[word->bytes[0]] || operands.has_byte[word->bytes[0] ^ 'a' ^ 'A'];
    for (uint32_t i = 1; i < word->length; i++) {
        const uint8_t next = caseless(word->bytes[i]);
        if (!(operands.followers[caseless(word->bytes[i - 1])][next / 64] >> next % 64 & 1)) return false;
    }
    return true;
}

/* Reservoir sampling: returns where the next of a row of things goes, which is past the room if it is dropped. */
static uint32_t admit(uint32_t *heard, uint32_t room) {
    const uint32_t number = (*heard)++;
    return number < room ? number : random_below(number + 1);
}

static void hear_numbers(uint32_t outcome, uint64_t left, uint64_t right) {
    enum { ALWAYS_HEARD = 2, SMALL_NUMBER = 10 };
    const uint32_t count = __seltzer_counts[outcome];
    const bool is_float = __seltzer_site_flags[outcome / 2] & RECORD_FLOAT;
    if (left == right) return;
    /* A loop's comparison is heard less and less, so that it does not crowd out the others. */
    if (count > ALWAYS_HEARD && (count == UINT8_MAX || random_below(count) >= ALWAYS_HEARD)) return;
    const bool open = shared.watch[outcome / 2] & WATCH_DISTANCE;
    const bool is_present = (left != 0 && operands.has_byte[(uint8_t)left]) || (left == 0 && right > SMALL_NUMBER) ||
                            (right != 0 && operands.has_byte[(uint8_t)right]);
    if ((is_float || !is_present) && !(open && (operands.has_digit || left == 0))) return;
    struct number_list *list = open ? &operands.open : &operands.settled;
    const uint32_t index = admit(&list->heard, NUMBER_PAIRS);
    if (index < NUMBER_PAIRS) list->pairs[index] = (struct number_pair){{left, right}, is_float};
}

/* Returns where the word next stands in the text, in any case, going round from start; or UINT32_MAX. */
static uint32_t find_word(const uint8_t *text, uint32_t length, const struct word *word, uint32_t start,
                          bool any_case) {
    if (word->length > length) return UINT32_MAX;
    const uint32_t starts = length - word->length + 1;
    const uint8_t ignored = any_case ? 'a' ^ 'A' : 0;
    for (uint32_t tried = 0, at = start % starts; tried < starts; tried++, at = at + 1 == starts ? 0 : at + 1) {
        uint32_t same = 0;
        while (same < word->length && (text[at + same] | ignored) == (word->bytes[same] | ignored)) same++;
        if (same == word->length) return at;
    }
    return UINT32_MAX;
}

/* A comparison that failed early need not have had more bytes to read than those on the same page. */
static struct word word_at(const uint8_t *bytes, size_t limit, bool terminated) {
    struct word word = {0};
    const size_t readable = PAGE_BYTES - (uintptr_t)bytes % PAGE_BYTES;
    while (word.length < LONGEST_WORD && word.length < limit && word.length < readable &&
           (!terminated || bytes[word.length] != 0)) {
        word.bytes[word.length] = bytes[word.length];
        word.length++;
    }
    return word;
}

static void hear_strings(uint32_t site, const uint8_t *left, const uint8_t *right, size_t limit, bool terminated) {
    enum { TELLING_PREFIX = 4 };
    if (!operands.has_byte[*left] && !operands.has_byte[*right] && !(shared.watch[site] & WATCH_DISTANCE)) return;
    const struct word sides[] = {word_at(left, limit, terminated), word_at(right, limit, terminated)};
    for (int side = 0; side < 2; side++) {
        struct word present = sides[side];
        if (sides[!side].length == 0) continue;
        /* A block may reach past the end of the text. */
        if (!terminated) present.length = lesser(present.length, TELLING_PREFIX);
        if (!may_be_in_text(&present)) continue;
        const uint32_t index = admit(&operands.strings_heard, STRING_PAIRS);
        if (index < STRING_PAIRS) operands.strings[index] = (struct string_pair){present, sides[!side]};
    }
}

static struct word spell_binary(uint64_t value, uint32_t width, bool big_endian) {
    struct word word;
    word.length = width;
    for (uint32_t i = 0; i < width; i++) word.bytes[big_endian ? width - 1 - i : i] = value >> 8 * i;
    return word;
}

static struct word spell_decimal(int64_t value) {
    uint8_t digits[LONGEST_WORD];
    uint8_t *first = digits + sizeof digits;
    uint64_t rest = value < 0 ? -(uint64_t)value : (uint64_t)value;
    do *--first = '0' + rest % 10;
    while ((rest /= 10) > 0);
    if (value < 0) *--first = '-';
    struct word word;
    word.length = digits + sizeof digits - first;
    memcpy(word.bytes, first, word.length);
    return word;
}

/* The size of the smallest integer, signed or not, that holds a value. */
static uint32_t width_of(uint64_t value) {
    uint32_t width = 1;
    while (width < sizeof value && value >> 8 * width != 0 && (int64_t)value >> (8 * width - 1) != -1) width++;
    return width;
}

static bool replace_spelling(const uint8_t *text, uint32_t length, struct word present, struct replacement *found) {
    found->at = find_word(text, length, &present, random_below(length + 1), false);
    found->removed = present.length;
    return found->at != UINT32_MAX;
}

static bool is_in_number(uint8_t byte) { return (uint8_t)(byte - '0') <= 9 || byte == '.'; }

/* The text may spell the operand in any way, or not at all, so any of its numbers may be the one. A number that
 * is still missing goes after any byte. */
static void replace_any_number(const uint8_t *text, uint32_t length, struct replacement *found) {
    uint32_t at = random_below(length + 1);
    if (one_in(2))
        while (at < length && !is_in_number(text[at])) at++;
    uint32_t end = at;
    while (at > 0 && is_in_number(text[at - 1])) at--;
    while (end < length && is_in_number(text[end])) end++;
    found->at = at;
    found->removed = end - at;
}

/* Spells the number itself, or one a little to either side of it. */
static struct word spell_float(double number) {
    enum { DIGITS = 9, FINEST_STEP = 20 };
    if (one_in(2)) number += ldexp(number, -(int)random_below(FINEST_STEP)) * (random_fraction() - 0.5);
    struct word word;
    word.length = snprintf((char *)word.bytes, sizeof word.bytes, "%.*g", 1 + (int)random_below(DIGITS), number);
    return word;
}

static bool replace_number(const uint8_t *text, uint32_t length, const struct number_pair *pair,
                           struct replacement *found) {
    /* Constants mostly stand on the right, and an inequality turns beside its bound. */
    static const uint8_t present_sides[] = {0, 0, 0, 1};
    static const int8_t offsets[] = {0, 0, 0, 0, 0, 0, 1, -1};
    const uint32_t side = ROLL(present_sides);
    if (pair->is_float) {
        found->word = spell_float(as_double(pair->sides[!side]));
        replace_any_number(text, length, found);
        return true;
    }
    const uint64_t present = pair->sides[side];
    const uint64_t wanted = pair->sides[!side] + ROLL(offsets);
    const uint32_t width = width_of(present) > width_of(wanted) ? width_of(present) : width_of(wanted);
    const bool big_endian = one_in(2);
    for (int order = 0; order < (width > 1 ? 2 : 1); order++) {
        found->word = spell_binary(wanted, width, big_endian ^ order);
        if (replace_spelling(text, length, spell_binary(present, width, big_endian ^ order), found)) return true;
    }
    if (present == 0 && width == 1) {
        found->at = length;
        found->removed = 0;
        return true;
    }
    found->word = spell_decimal((int64_t)wanted);
    if (operands.has_digit && replace_spelling(text, length, spell_decimal((int64_t)present), found)) return true;
    replace_any_number(text, length, found);
    return present == 0;
}

static bool replace_string(const uint8_t *text, uint32_t length, const struct string_pair *pair,
                           struct replacement *found) {
    found->word = pair->absent;
    found->removed = pair->present.length;
    found->at = find_word(text, length, &pair->present, found->removed > 0 ? random_below(length + 1) : length, true);
    return found->at != UINT32_MAX;
}

/* Finds an operand in the text, and says what to put there. */
static bool replace_heard(const uint8_t *text, uint32_t length, struct replacement *found) {
    enum { STRING, OPEN, SETTLED };
    static const uint8_t die[] = {STRING, OPEN, SETTLED};
    for (int tried = 0; tried < PAIRS_TRIED; tried++) {
        const uint32_t face = ROLL(die);
        const struct number_list *list = face == OPEN ? &operands.open : &operands.settled;
        if (face == STRING && operands.strings_heard > 0) {
            const uint32_t index = random_below(lesser(operands.strings_heard, STRING_PAIRS));
            if (replace_string(text, length, &operands.strings[index], found)) return true;
        } else if (list->heard > 0) {
            if (replace_number(text, length, &list->pairs[random_below(lesser(list->heard, NUMBER_PAIRS))], found))
                return true;
        }
    }
    return false;
}

/* Edits a text: the byte string of an input, or a stretch of its values that are bytes. */
#include "text.h"

enum {
    /* A text may grow to this or to twice its length, whichever is more. */
    LEAST_ROOM = 256,
    /* Some runs try a size past the greatest that the program has accepted, or it would never be learnt. */
    RUNS_PER_OVERSIZE = 32,
    MOST_TEXT_REPEATS = 256,
};

static void gather_letters(void) {
    for (uint32_t i = 0; i < __seltzer_integers_length && text.letter_count < UINT8_MAX; i++)
        if (__seltzer_integers[i] <= UINT8_MAX) text.letters[text.letter_count++] = __seltzer_integers[i];
    text.letters[text.letter_count++] = ' ';
}

static void load_bytes(struct bytes *bytes, const struct slot *first, uint32_t length) {
    bytes->length = lesser(length, MAX_TEXT);
    for (uint32_t i = 0; i < bytes->length; i++) bytes->at[i] = first[i].value;
}

static uint32_t growth_room(void) {
    const struct exploration *plan = &command.exploration;
    const uint32_t length = plan->text.length;
    const uint32_t longest = lesser(plan->text.longest, MAX_VALUES - plan->parent_length + length);
    return lesser(length > LEAST_ROOM / 2 ? 2 * length : LEAST_ROOM, longest);
}

/* How long the text may be, as far as runs have shown. */
static uint32_t accepted_room(const struct slot *parent) {
    const struct text *plan = &command.exploration.text;
    if (plan->sizing == SIZING_FIXED) return plan->length;
    if (plan->sizing == SIZING_FREE) return growth_room();
    const struct slot *size = &parent[plan->size_index];
    const uint64_t high = shared.places[size->place % PLACE_COUNT].high;
    const uint64_t spare = high > size->value ? high - size->value : 0;
    return spare < growth_room() - plan->length ? plan->length + spare : growth_room();
}

static void drop_padding(struct bytes *bytes) {
    while (bytes->length > 0 && bytes->at[bytes->length - 1] == 0) bytes->length--;
}

static void study_text(void) {
    if (text.letter_count == 0) gather_letters();
    uint32_t printable = 0;
    for (uint32_t i = 0; i < text.original.length; i++) printable += (uint8_t)(text.original.at[i] - ' ') <= '~' - ' ';
    text.printable = 4 * printable >= 3 * text.original.length;
    begin_listening(text.original.at, text.original.length);
}

static void load_text(const struct slot *parent) {
    const struct text *plan = &command.exploration.text;
    load_bytes(&text.original, parent + plan->start, plan->length);
    load_bytes(&text.partner, parent + command.exploration.parent_length, command.exploration.partner_length);
    text.usual_room = accepted_room(parent);
    text.terminated = text.original.at[plan->length - 1] == 0;
    if (plan->sizing == SIZING_FIXED) {
        drop_padding(&text.original);
        drop_padding(&text.partner);
    }
    study_text();
}

static const struct input *load_string(struct bytes *bytes, const struct input *input) {
    const struct input *next = load_input(input);
    bytes->length = lesser(string.size, MAX_TEXT);
    if (string.bytes) memcpy(bytes->at, string.bytes, bytes->length);
    return next;
}

static void load_strings(void) {
    load_string(&text.partner, load_string(&text.original, (const struct input *)shared.inputs));
    text.usual_room = command.options & OPTION_GROW ? command.exploration.text.longest : growth_room();
    text.terminated = text.original.length > 0 && text.original.at[text.original.length - 1] == 0;
    study_text();
}

/* Replaces `removed` bytes at a position by a gap of `added`. What no longer fits falls off the end. */
static uint8_t *open_gap(uint32_t at, uint32_t removed, uint32_t *added) {
    struct bytes *edited = &text.edited;
    removed = lesser(removed, edited->length - at);
    *added = lesser(*added, text.room - at);
    const uint32_t rest = lesser(edited->length - at - removed, text.room - at - *added);
    memmove(edited->at + at + *added, edited->at + at + removed, rest);
    edited->length = at + *added + rest;
    return edited->at + at;
}

/* The bytes must not lie in the edited text. */
static void put_bytes(uint32_t at, uint32_t removed, const uint8_t *bytes, uint32_t count) {
    uint8_t *gap = open_gap(at, removed, &count);
    memcpy(gap, bytes, count);
}

static void put_word(uint32_t at, uint32_t removed, const struct word *word) {
    put_bytes(at, removed, word->bytes, lesser(word->length, LONGEST_WORD));
}

/* A parser has mostly stopped at the end of a text that has been cut down. */
static uint32_t any_position(void) {
    enum { POSITIONS_PER_END = 8 };
    return one_in(POSITIONS_PER_END) ? text.edited.length : random_below(text.edited.length + 1);
}

static bool is_in_name(uint8_t byte) {
    return (uint8_t)((byte | ('a' ^ 'A')) - 'a') <= 'z' - 'a' || (uint8_t)(byte - '0') <= 9 || byte == '_';
}

static uint32_t token_start(const struct bytes *bytes, uint32_t at) {
    while (at > 0 && at < bytes->length && is_in_name(bytes->at[at]) && is_in_name(bytes->at[at - 1])) at--;
    return at;
}

static uint32_t token_length(const struct bytes *bytes, uint32_t start) {
    uint32_t end = start + (start < bytes->length);
    while (end < bytes->length && is_in_name(bytes->at[end - 1]) && is_in_name(bytes->at[end])) end++;
    return end - start;
}

/* Chooses some bytes, in a printable text mostly whole tokens. Returns their number. */
static uint32_t any_piece(const struct bytes *bytes, uint32_t *start) {
    *start = random_below(bytes->length);
    if (bytes->length == 0) return 0;
    const bool whole_tokens = text.printable && !one_in(4);
    if (whole_tokens) *start = token_start(bytes, *start);
    const uint32_t last = *start + random_length(bytes->length - *start) - 1;
    return last - *start + (whole_tokens ? token_length(bytes, last) : 1);
}

static uint8_t any_byte(void) {
    enum { COMPARED, PRINTABLE, ANY };
    static const uint8_t for_print[] = {COMPARED, COMPARED, COMPARED, COMPARED, PRINTABLE, PRINTABLE, PRINTABLE, ANY};
    static const uint8_t for_binary[] = {COMPARED, ANY};
    switch (text.printable ? ROLL(for_print) : ROLL(for_binary)) {
    case COMPARED:
        return text.letters[random_below(text.letter_count)];
    case PRINTABLE:
        return ' ' + random_below('~' - ' ' + 1);
    default:
        return random_bits();
    }
}

/* Writes a token before another or in its stead, and mostly keeps it from running into its neighbours. */
static void put_token(const struct word *word) {
    const uint32_t at = token_start(&text.edited, any_position());
    const uint32_t end = at + word->length;
    put_word(at, one_in(2) ? token_length(&text.edited, at) : 0, word);
    if (word->length == 0 || one_in(4)) return;
    const uint8_t *bytes = text.edited.at;
    if (end < text.edited.length && is_in_name(bytes[end - 1]) && is_in_name(bytes[end]))
        put_bytes(end, 0, (const uint8_t *)" ", 1);
    if (at > 0 && at < text.edited.length && is_in_name(bytes[at - 1]) && is_in_name(bytes[at]))
        put_bytes(at, 0, (const uint8_t *)" ", 1);
}

static void put_dictionary_word(void) {
    const uint32_t count = command.exploration.text.word_count;
    if (count == 0) return;
    const struct word *word = &shared.words[random_below(count)];
    if (text.printable || one_in(2))
        put_token(word);
    else
        put_word(any_position(), word->length, word);
}

static void put_operand(void) {
    enum { REPLACEMENTS_PER_INSERTION = 4 };
    struct replacement found;
    if (!replace_heard(text.edited.at, text.edited.length, &found)) {
        put_dictionary_word();
        return;
    }
    put_word(found.at, one_in(REPLACEMENTS_PER_INSERTION) ? 0 : found.removed, &found.word);
}

/* Binary formats hold integers of either byte order, which often count the bytes that follow. */
static void put_integer(bool only_nudges) {
    enum { NUDGED, INVENTED, REST };
    static const uint8_t die[] = {NUDGED, NUDGED, INVENTED, INVENTED, REST};
    static const uint8_t kinds[] = {KIND_UINT8, KIND_UINT16, KIND_UINT16, KIND_UINT32, KIND_UINT32, KIND_UINT64};
    const uint32_t kind = ROLL(kinds);
    const uint32_t width = kind_bits(kind) / 8;
    const uint32_t at = any_position();
    const uint32_t present = lesser(width, text.edited.length - at);
    const bool big_endian = one_in(2);
    uint64_t value = 0;
    for (uint32_t i = 0; i < present; i++)
        value |= (uint64_t)text.edited.at[at + i] << 8 * (big_endian ? width - 1 - i : i);
    const uint32_t face = only_nudges ? NUDGED : ROLL(die);
    value = face == NUDGED     ? nudge_value(kind, value)
            : face == INVENTED ? any_integer(kind)
                               : text.edited.length - at - present;
    const struct word word = spell_binary(value, width, big_endian);
    put_word(at, !only_nudges && one_in(4) ? 0 : width, &word);
}

static void repeat_piece(void) {
    uint32_t start = 0;
    const uint32_t length = any_piece(&text.edited, &start);
    uint32_t added = length * random_length(MOST_TEXT_REPEATS);
    /* What follows the piece is kept, since it often closes what came before. */
    added = lesser(added, text.room - text.edited.length);
    uint8_t *gap = open_gap(start + length, 0, &added);
    for (uint32_t i = 0; i < added; i++) gap[i] = (gap - length)[i];
}

/* The shortest length after which the text from a position repeats itself, or 0. */
static uint32_t period_at(uint32_t start) {
    enum { LONGEST_PERIOD = 256, LEAST_REPEATS = 3 };
    const uint8_t *bytes = text.edited.at + start;
    for (uint32_t period = 1; period <= LONGEST_PERIOD && LEAST_REPEATS * period <= text.edited.length - start;
         period++)
        if (memcmp(bytes, bytes + period, (LEAST_REPEATS - 1) * period) == 0) return period;
    return 0;
}

/* Makes much more of what a text has a row of. Lengths, counts and depths go wrong near the most that fits, or just
 * past a power of two. */
static void grow_text(void) {
    uint32_t start = 0;
    uint32_t length = any_piece(&text.edited, &start);
    if (length == 0) return;
    if (period_at(start) > 0 || one_in(2)) length = period_at(start) > 0 ? period_at(start) : 1;
    const uint32_t spare = text.room - text.edited.length;
    const uint32_t doublings = random_below(32 - __builtin_clz(spare / length | 1));
    uint32_t added = one_in(2) ? spare / length * length : length << doublings;
    uint8_t *gap = open_gap(start + length, 0, &added);
    for (uint32_t i = 0; i < added; i++) gap[i] = (gap - length)[i];
}

static void put_piece_of(const struct bytes *source) {
    enum { BEFORE, OVER, FOR_PIECE };
    static const uint8_t die[] = {BEFORE, BEFORE, OVER, FOR_PIECE};
    uint32_t from = 0;
    const uint32_t length = one_in(4) ? source->length : any_piece(source, &from);
    const uint32_t face = ROLL(die);
    uint32_t at = text.printable ? token_start(&text.edited, any_position()) : any_position();
    const uint32_t removed = face == FOR_PIECE ? any_piece(&text.edited, &at) : face == OVER ? length : 0;
    put_bytes(at, removed, source->at + from, length);
}

/* Goes on as the partner does, from the same offset or from any. */
static void cross_over(void) {
    const uint32_t at = any_position();
    const uint32_t from = one_in(2) ? lesser(at, text.partner.length) : random_below(text.partner.length + 1);
    put_bytes(at, UINT32_MAX, text.partner.at + from, text.partner.length - from);
}

enum text_edit {
    PUT_OPERAND,
    PUT_WORD,
    PUT_DECIMAL,
    PUT_INTEGER,
    SET_BYTE,
    INSERT_BYTE,
    INSERT_BYTES,
    FLIP_BIT,
    REMOVE_PIECE,
    REPEAT_PIECE,
    OWN_PIECE,
    PARTNER_PIECE,
    CROSS_OVER,
    CUT_TEXT,
    NUDGE_NUMBER,
};

static void edit_bytes(enum text_edit edit) {
    enum { MOST_NEW_BYTES = 128 };
    const uint32_t at = edit == SET_BYTE || edit == FLIP_BIT ? random_below(text.edited.length) : any_position();
    if (edit == FLIP_BIT) {
        text.edited.at[at] ^= 1 << random_below(8);
        return;
    }
    uint32_t added = edit != INSERT_BYTES ? 1
                     : one_in(2)          ? random_length(MOST_NEW_BYTES)
                                          : 1 + random_below(MOST_NEW_BYTES);
    uint8_t *gap = open_gap(at, edit == SET_BYTE, &added);
    const bool uniform = one_in(2);
    for (uint32_t i = 0; i < added; i++) gap[i] = uniform && i > 0 ? gap[0] : any_byte();
}

static void edit_text(void) {
    static const uint8_t for_print[32] = {
        [0 ... 5] = PUT_OPERAND,
        [6 ... 9] = PUT_WORD,
        PUT_DECIMAL,
        [11 ... 13] = SET_BYTE,
        [14 ... 17] = INSERT_BYTE,
        INSERT_BYTES,
        FLIP_BIT,
        [20 ... 22] = REMOVE_PIECE,
        REPEAT_PIECE,
        OWN_PIECE,
        [25 ... 29] = PARTNER_PIECE,
        CROSS_OVER,
        CUT_TEXT,
    };
    static const uint8_t for_binary[32] = {
        [0 ... 5] = PUT_OPERAND,
        PUT_WORD,
        [7 ... 10] = PUT_INTEGER,
        [11 ... 14] = SET_BYTE,
        [15 ... 16] = INSERT_BYTE,
        [17 ... 18] = INSERT_BYTES,
        [19 ... 20] = FLIP_BIT,
        [21 ... 23] = REMOVE_PIECE,
        REPEAT_PIECE,
        [25 ... 26] = OWN_PIECE,
        [27 ... 29] = PARTNER_PIECE,
        CROSS_OVER,
        CUT_TEXT,
    };
    static const uint8_t for_descent[] = {NUDGE_NUMBER, NUDGE_NUMBER, NUDGE_NUMBER, NUDGE_NUMBER,
                                          PUT_INTEGER,  SET_BYTE,     INSERT_BYTE,  PUT_OPERAND};
    const enum text_edit edit = command.options & OPTION_SUBSTITUTE ? PUT_OPERAND
                                : command.options & OPTION_DESCEND  ? ROLL(for_descent)
                                : text.printable                    ? ROLL(for_print)
                                                                    : ROLL(for_binary);
    switch (edit) {
    case PUT_OPERAND:
        put_operand();
        break;
    case PUT_WORD:
        put_dictionary_word();
        break;
    case PUT_DECIMAL: {
        const struct word number = spell_decimal((int64_t)any_integer(one_in(2) ? KIND_INT32 : KIND_INT64));
        put_token(&number);
        break;
    }
    case PUT_INTEGER:
    case NUDGE_NUMBER:
        put_integer(edit == NUDGE_NUMBER);
        break;
    case REMOVE_PIECE: {
        uint32_t start = 0;
        const uint32_t length = any_piece(&text.edited, &start);
        put_bytes(start, length, text.original.at, 0);
        break;
    }
    case REPEAT_PIECE:
        repeat_piece();
        break;
    case OWN_PIECE:
        put_piece_of(&text.original);
        break;
    case PARTNER_PIECE:
        put_piece_of(&text.partner);
        break;
    case CROSS_OVER:
        cross_over();
        break;
    case CUT_TEXT:
        text.edited.length = random_below(text.edited.length);
        break;
    default:
        edit_bytes(edit);
    }
}

/* After an edit that has changed the length, moves by as much a number that may have counted the bytes up
 * to some point past the edit. Only its lowest byte is touched, so its width and byte order do not matter. */
static void mend_count(uint32_t before) {
    struct bytes *bytes = &text.edited;
    uint32_t edit = 0;
    while (edit < lesser(before, bytes->length) && bytes->at[edit] == text.original.at[edit]) edit++;
    enum { LONGEST_HEADER = 8 }; /* between a count and what it counts */
    uint32_t candidates = 0;
    uint8_t *chosen = NULL;
    for (uint32_t at = edit - lesser(edit, UINT8_MAX + LONGEST_HEADER); at < edit; at++) {
        const uint32_t end = at + bytes->at[at];
        if (bytes->at[at] > 0 && end + LONGEST_HEADER >= edit && end <= before && one_in(++candidates))
            chosen = &bytes->at[at];
    }
    if (chosen) *chosen += bytes->length - before;
}

static uint32_t any_edit_count(void) {
    static const uint8_t counts[] = {1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 8};
    return ROLL(counts);
}

/* Makes so many bytes of the edited text those of the next run. */
static void hand_text_over(uint32_t length) {
    text.handed_over = length;
    if (command.options & OPTION_BYTES)
        string = (struct string){.bytes = text.edited.at, .size = length};
    else
        set_text(text.edited.at, length);
}

static uint8_t *edited_text(uint32_t *length) {
    *length = text.handed_over;
    return text.edited.at;
}

/* Returns a hash of the text if it is not edited, and else 0. */
static uint64_t mutate_text(bool edited) {
    const struct text *plan = &command.exploration.text;
    struct bytes *bytes = &text.edited;
    bytes->length = text.original.length;
    memcpy(bytes->at, text.original.at, bytes->length);
    text.room = plan->sizing == SIZING_COUNTED && one_in(RUNS_PER_OVERSIZE) ? growth_room() : text.usual_room;
    /* The terminator is set aside, so that no edit moves or drops it. */
    const bool keeps_terminator = text.terminated && (text.printable || plan->sizing == SIZING_FIXED) && !one_in(4);
    text.room -= keeps_terminator;
    bytes->length -= keeps_terminator && plan->sizing != SIZING_FIXED;
    const uint32_t before = bytes->length;
    const bool is_aimed = command.options & (OPTION_SUBSTITUTE | OPTION_DESCEND);
    if (edited && command.options & OPTION_GROW)
        grow_text();
    else if (edited)
        for (uint32_t edits = is_aimed ? 1 + one_in(4) : any_edit_count(); edits > 0; edits--) edit_text();
    if (!text.printable && bytes->length != before && one_in(2)) mend_count(before);
    const uint32_t length = plan->sizing == SIZING_FIXED ? plan->length : bytes->length + keeps_terminator;
    memset(bytes->at + bytes->length, 0, length - bytes->length);
    hand_text_over(length);
    uint64_t hash = 0;
    for (uint32_t i = 0; i < bytes->length && !edited; i++) hash = (hash + bytes->at[i] + 1) * 0x9e3779b97f4a7c15;
    return hash;
}

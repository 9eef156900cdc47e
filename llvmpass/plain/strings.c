/* Comparing, measuring, searching and copying strings and blocks. */
#include "plain.h"

#include <string.h>
#include <strings.h>

int PLAIN(tolower)(int letter);

enum manner { AS_BLOCKS, AS_STRINGS, IN_ANY_CASE };

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

/* With its terminator. */
static size_t whole_extent(const char *text) {
    const size_t varying = EXTENT(text);
    return varying > 0 ? varying : strnlen(text, LONGEST_TEXT - 1) + 1;
}

static int difference(const char *left, const char *right, size_t size, enum manner manner) {
    int result = 0;
    while (size-- > 0) {
        int a = (uint8_t)left[size];
        int b = (uint8_t)right[size];
        if (manner == IN_ANY_CASE) {
            a = PLAIN(tolower)(a);
            b = PLAIN(tolower)(b);
        }
        result = (a != b) | ((manner != AS_BLOCKS) & (a == 0)) ? a - b : result;
    }
    return result;
}

static int compare_strings(const char *left, const char *right, size_t limit, enum manner manner, int real) {
    if (EXTENT(left) + EXTENT(right) == 0) return real;
    const int plain =
        difference(left, right, least(PRESENT(limit), least(whole_extent(left), whole_extent(right))), manner);
    return (PRESENT(plain) == 0) == (real == 0) ? plain : real;
}

int PLAIN(strcmp)(const char *a, const char *b) { return compare_strings(a, b, SIZE_MAX, AS_STRINGS, strcmp(a, b)); }
int PLAIN(strncmp)(const char *a, const char *b, size_t limit) {
    return compare_strings(a, b, limit, AS_STRINGS, strncmp(a, b, limit));
}
int PLAIN(strcasecmp)(const char *a, const char *b) {
    return compare_strings(a, b, SIZE_MAX, IN_ANY_CASE, strcasecmp(a, b));
}
int PLAIN(strncasecmp)(const char *a, const char *b, size_t limit) {
    return compare_strings(a, b, limit, IN_ANY_CASE, strncasecmp(a, b, limit));
}

static bool block_varies(const void *block, size_t size) {
    return size <= LONGEST_TEXT && __seltzer_symbolic_varies(block, size);
}

int PLAIN(memcmp)(const void *a, const void *b, size_t size) {
    size = PRESENT(size);
    return block_varies(a, size) || block_varies(b, size) ? difference(a, b, size, AS_BLOCKS) : memcmp(a, b, size);
}
int PLAIN(bcmp)(const void *a, const void *b, size_t size) { return PLAIN(memcmp)(a, b, size); }

static bool is_among(char byte, const char *set, size_t size) {
    bool found = false;
    for (size_t i = 0; i < size; i++) found |= byte == set[i];
    return found;
}

/* The length of the start of a text whose bytes are all in the set, or all not. */
static size_t span(const char *text, const char *set, bool inside, size_t real) {
    const size_t members = strlen(set);
    uint16_t length = EXTENT(text);
    if (length == 0) return real;
    for (uint16_t at = length; at-- > 0;) {
        const bool ends = (text[at] == 0) | (is_among(text[at], set, members) != inside);
        length = ends ? at : length;
    }
    return CHECKED(length, real);
}

size_t PLAIN(strlen)(const char *text) { return span(text, "", false, strlen(text)); }
size_t PLAIN(strspn)(const char *text, const char *set) { return span(text, set, true, strspn(text, set)); }
size_t PLAIN(strcspn)(const char *text, const char *set) { return span(text, set, false, strcspn(text, set)); }

size_t PLAIN(strnlen)(const char *text, size_t limit) {
    if (!memchr(text, 0, limit)) return limit;
    const size_t length = PLAIN(strlen)(text);
    return length < limit ? length : limit;
}

enum { NOWHERE = UINT16_MAX };

/* A pointer has no expression, so whether and where something is found becomes a part of the path. */
static char *at_offset(const char *start, uint16_t offset, const void *real) {
    const uint64_t real_offset = real ? (uint64_t)((const char *)real - start) : NOWHERE;
    offset = CHECKED(offset, real_offset);
    if (offset == NOWHERE || real_offset > NOWHERE) return (char *)real;
    return (char *)start + offset;
}

static char *search(const char *bytes, size_t size, const char *wanted, size_t length, enum manner manner,
                    const void *real) {
    if (size == 0 || length > size) return (char *)real;
    uint16_t offset = NOWHERE;
    for (uint16_t at = size - length + 1; at-- > 0;) {
        const bool matches = difference(bytes + at, wanted, length, manner) == 0;
        const uint16_t later = (manner != AS_BLOCKS) & (bytes[at] == 0) ? NOWHERE : offset;
        offset = matches ? at : later;
    }
    return at_offset(bytes, offset, real);
}

char *PLAIN(strstr)(const char *text, const char *wanted) {
    return search(text, EXTENT(text), wanted, strlen(wanted), AS_STRINGS, strstr(text, wanted));
}
char *PLAIN(strcasestr)(const char *text, const char *wanted) {
    return search(text, EXTENT(text), wanted, strlen(wanted), IN_ANY_CASE, strcasestr(text, wanted));
}
void *PLAIN(memmem)(const void *bytes, size_t size, const void *wanted, size_t length) {
    size = PRESENT(size);
    return search(bytes, block_varies(bytes, size) ? size : 0, wanted, PRESENT(length), AS_BLOCKS,
                  memmem(bytes, size, wanted, length));
}

char *PLAIN(strchr)(const char *text, int wanted) {
    const char byte = (char)wanted;
    const bool varies = EXTENT(text) > 0 || block_varies(&byte, 1);
    return search(text, varies ? whole_extent(text) : 0, &byte, 1, AS_STRINGS, strchr(text, wanted));
}

void *PLAIN(memchr)(const void *bytes, int wanted, size_t size) {
    const char byte = (char)wanted;
    size = PRESENT(size);
    const bool varies = size <= LONGEST_TEXT && (block_varies(bytes, size) || block_varies(&byte, 1));
    return search(bytes, varies ? size : 0, &byte, 1, AS_BLOCKS, memchr(bytes, wanted, size));
}

char *PLAIN(strrchr)(const char *text, int wanted) {
    const size_t size = EXTENT(text);
    if (size == 0) return strrchr(text, wanted);
    uint16_t offset = NOWHERE;
    bool ended = false;
    for (size_t at = 0; at < size; at++) {
        offset = !ended & (text[at] == (char)wanted) ? at : offset;
        ended |= text[at] == 0;
    }
    return at_offset(text, offset, strrchr(text, wanted));
}

char *PLAIN(strpbrk)(const char *text, const char *set) {
    const char *stop = text + PLAIN(strcspn)(text, set);
    return *stop ? (char *)stop : NULL;
}

/* The pass follows memmove. The length becomes a part of the path when it is added to the pointer. */
char *PLAIN(stpcpy)(char *to, const char *from) {
    char *end = to + PLAIN(strlen)(from);
    memmove(to, from, end - to + 1);
    return end;
}

char *PLAIN(strcpy)(char *to, const char *from) {
    PLAIN(stpcpy)(to, from);
    return to;
}

char *PLAIN(strcat)(char *to, const char *from) {
    PLAIN(stpcpy)(to + PLAIN(strlen)(to), from);
    return to;
}

char *PLAIN(strncpy)(char *to, const char *from, size_t size) {
    char *end = to + PLAIN(strnlen)(from, size);
    memmove(to, from, end - to);
    memset(end, 0, size - (end - to));
    return to;
}

char *PLAIN(strndup)(const char *text, size_t limit) {
    char *copy = strndup(text, limit);
    const char *end = copy + PLAIN(strnlen)(text, limit);
    return memmove(copy, text, end - copy);
}

char *PLAIN(strdup)(const char *text) { return PLAIN(strndup)(text, strlen(text) + 1); }

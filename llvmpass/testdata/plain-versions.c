// Holds each plain version to glibc or to the compiler on seeded random arguments, and prints where they differ.
// Every byte counts as a part of the input here, and libc does not have the last word.
static void expect(_Bool holds, const char *what);
// The x87 divides with more digits, and so may round a decimal fraction twice.
#define ROUNDS_TWICE(function) (sizeof(long) == 4 && strstr(function, "strtod"))
#define CHECKED(plain, real) (expect((plain) == (real) || ROUNDS_TWICE(__func__), __func__), (plain))
#include "../plain/bits.c"
#include "../plain/numbers.c"
#include "../plain/printing.c"
#include "../plain/strings.c"
#include <arpa/inet.h>
#include <inttypes.h>
#include <math.h>

enum { ROUNDS = 5000, TEXT_BYTES = 48 };

// The subject lies in a buffer of its own, which goes on with other bytes after the terminator.
static char text[TEXT_BYTES], other[TEXT_BYTES];

size_t __seltzer_symbolic_extent(const void *start, size_t limit) {
    const size_t offset = (uintptr_t)start - (uintptr_t)text;
    return offset < TEXT_BYTES ? least(TEXT_BYTES - offset, limit) : 0;
}
int __seltzer_symbolic_varies(const void *address, size_t size) { return 1; }
uint64_t __seltzer_symbolic_present(uint64_t value) { return value; }

static void expect(bool holds, const char *what) {
    static int failures;
    if (!holds && failures++ < 20) printf("%s: not so for \"%s\" and \"%s\"\n", what, text, other);
}
#define EXPECT(condition) expect(condition, #condition)
#define SAME(name, ...) expect(PLAIN(name)(__VA_ARGS__) == (name)(__VA_ARGS__), #name)
#define SAME_SIGN(name, ...) expect(sign(PLAIN(name)(__VA_ARGS__)) == sign(name(__VA_ARGS__)), #name)

static int sign(int value) { return (value > 0) - (value < 0); }

static uint64_t any_bits(void) {
    const uint64_t bits = ((uint64_t)random() << 33 ^ (uint64_t)random() << 11 ^ random()) >> random() % 64;
    return random() % 4 ? bits : ~bits;
}

static void fill(char *buffer, const char *alphabet, size_t longest) {
    for (size_t i = 0; i < TEXT_BYTES - 1; i++) buffer[i] = alphabet[random() % strlen(alphabet)];
    buffer[random() % (longest + 1)] = 0;
}

#define TRY_WIDTH(width)                                                                                               \
    do {                                                                                                               \
        const uint##width##_t value = any_bits(), count = any_bits();                                                  \
        const int##width##_t other_number = count;                                                                     \
        EXPECT(PLAIN(llvm_bswap)(value, width) == __builtin_bswap##width(value));                                      \
        EXPECT(PLAIN(llvm_bitreverse)(value, width) == __builtin_bitreverse##width(value));                            \
        EXPECT(PLAIN(llvm_ctpop)(value, width) == __builtin_popcountll(value));                                        \
        EXPECT(PLAIN(llvm_ctlz)(value, width) == (value ? __builtin_clzll(value) - (64 - width) : width));             \
        EXPECT(PLAIN(llvm_cttz)(value, width) == (value ? __builtin_ctzll(value) : width));                            \
        EXPECT(PLAIN(llvm_fshl)(value, value, count, width) == __builtin_rotateleft##width(value, count));             \
        EXPECT(PLAIN(llvm_fshr)(value, value, count, width) == __builtin_rotateright##width(value, count));            \
        EXPECT(PLAIN(llvm_umin)(value, count, width) == (value < count ? value : count));                              \
        EXPECT(PLAIN(llvm_umax)(value, count, width) == (value > count ? value : count));                              \
        EXPECT(PLAIN(llvm_smin)(value, count, width) == ((int##width##_t)value < other_number ? value : count));       \
        EXPECT(PLAIN(llvm_smax)(value, count, width) == ((int##width##_t)value > other_number ? value : count));       \
        EXPECT((uint##width##_t)PLAIN(llvm_abs)(value, width) == (uint##width##_t)llabs((int##width##_t)value));       \
    } while (0)

static void try_bits(void) {
    TRY_WIDTH(16);
    TRY_WIDTH(32);
    TRY_WIDTH(64);
    const uint64_t bits = any_bits();
    SAME(abs, bits), SAME(labs, bits), SAME(llabs, bits), SAME(imaxabs, bits), SAME(ffs, bits);
    SAME(htonl, bits), SAME(ntohl, bits), SAME(htons, bits), SAME(ntohs, bits);
    const int letter = random() % 257 - 1;
    SAME(tolower, letter), SAME(toupper, letter);
    SAME(isalnum, letter), SAME(isalpha, letter), SAME(isblank, letter), SAME(iscntrl, letter);
    SAME(isdigit, letter), SAME(isgraph, letter), SAME(islower, letter), SAME(isprint, letter);
    SAME(ispunct, letter), SAME(isspace, letter), SAME(isupper, letter), SAME(isxdigit, letter);
}

static void try_floats(void) {
    static const double sizes[] = {0, 1e-310, 1.5, 1e300, INFINITY, NAN};
    const double size = sizes[random() % 6], direction = random() % 2 ? 1 : -1, number = copysign(size, direction);
    EXPECT(PLAIN(llvm_copysign)(bits_of(-size), bits_of(direction), 64) == bits_of(number));
    const int from_zero = __builtin_fpclassify(0, 3, 2, 1, 0, number);
    const int class = isnan(number) ? 1 : direction > 0 ? 6 + from_zero : 5 - from_zero;
    const uint64_t classes = random() % 1024;
    EXPECT(PLAIN(llvm_is)(bits_of(number), classes, 64) == (classes >> class & 1));
}

static void try_strings(void) {
    static const char alphabet[] = "aaaAbB\xe9";
    fill(text, alphabet, 20);
    fill(other, alphabet, 4);
    const size_t size = random() % 8;
    const int byte = alphabet[random() % sizeof alphabet];
    SAME_SIGN(strcmp, text, other), SAME_SIGN(strcmp, other, text), SAME_SIGN(strncmp, text, other, size);
    SAME_SIGN(strcasecmp, text, other), SAME_SIGN(strncasecmp, text, other, size), SAME_SIGN(memcmp, text, other, size);
    EXPECT(sign(difference(text, other, TEXT_BYTES, AS_STRINGS)) == sign(strcmp(text, other)));
    EXPECT(sign(difference(text, other, size, IN_ANY_CASE)) == sign(strncasecmp(text, other, size)));
    EXPECT(!PLAIN(bcmp)(text, other, size) == !bcmp(text, other, size));
    SAME(strlen, text), SAME(strnlen, text, size), SAME(strspn, text, other), SAME(strcspn, text, other);
    SAME(strstr, text, other), SAME(strcasestr, text, other), SAME(memmem, text, 3 * size, other, size / 2);
    SAME(strchr, text, byte), SAME(strrchr, text, byte), SAME(memchr, text, byte, size), SAME(strpbrk, text, other);
}

#define SAME_WRITES(name, ...)                                                                                         \
    do {                                                                                                               \
        char to[2 * TEXT_BYTES] = "start\0and old bytes", expected[sizeof to];                                         \
        const __auto_type real = name(to, __VA_ARGS__);                                                                \
        memcpy(expected, to, sizeof to);                                                                               \
        strncpy(to, "", sizeof to);                                                                                    \
        memcpy(to, "start\0and old bytes", sizeof "start\0and old bytes");                                             \
        expect(PLAIN(name)(to, __VA_ARGS__) == real && memcmp(to, expected, sizeof to) == 0, #name " " #__VA_ARGS__);  \
    } while (0)

static void try_writing(void) {
    const size_t size = random() % 30;
    const uint64_t bits = any_bits();
    const int small = (int)bits;
    SAME_WRITES(strcpy, text);
    SAME_WRITES(stpcpy, text);
    SAME_WRITES(strcat, text);
    SAME_WRITES(strncpy, text, size);
    SAME_WRITES(sprintf, "%d|%u|%i|%c|%%", small, small, small, small);
    SAME_WRITES(sprintf, "%lld %llu %llx %llo", bits, bits, bits, bits);
    SAME_WRITES(sprintf, "%6d|%-6d|%06d|%08X|%ld|%zu", small, small, small, small, (long)bits, (size_t)bits);
    SAME_WRITES(sprintf, "%s=%.*s|%+d|%d", text, (int)size, text, small, small);
    SAME_WRITES(snprintf, size, "%s%d%.2f%x", other, small, 1.5, small);
    char *whole = PLAIN(strdup)(text), *start = PLAIN(strndup)(text, size);
    EXPECT(strcmp(whole, text) == 0 && strncmp(start, text, size) == 0 && strlen(start) == strnlen(text, size));
    free(whole);
    free(start);
}

#define SAME_SCAN(format)                                                                                              \
    do {                                                                                                               \
        long long plain[2][3] = {0}, real[2][3] = {0};                                                                 \
        const int count = sscanf(text, format, real[0], real[1]);                                                      \
        expect(PLAIN(sscanf)(text, format, plain[0], plain[1]) == count && !memcmp(plain, real, sizeof real), format); \
    } while (0)

// A number that overflows, and one with an exponent, is left to libc.
static void try_numbers(void) {
    static const int bases[] = {0, 8, 10, 16, 36};
    const int base = bases[random() % 5];
    char *end = NULL;
    fill(text, "000011789aFxX -+\t", base == 36 ? 5 : 7);
    SAME(strtol, text, &end, base), SAME(strtoul, text, NULL, base), SAME(atoi, text), SAME(atol, text);
    SAME_SCAN("%d %u");
    SAME_SCAN("%x%hd");
    SAME_SCAN("%i%hho");
    SAME_SCAN("0%2d%*c%3ld");
    SAME_SCAN("%2s %lli");
    fill(text, "00112345678899 -", 18);
    SAME(strtoll, text, &end, 10), SAME(strtoull, text, NULL, 10), SAME(atoll, text);
    fill(text, "00123456789. -", 15);
    const double plain = PLAIN(strtod)(text, &end), real = strtod(text, NULL);
    EXPECT(plain == real || (ROUNDS_TWICE("strtod") && nextafter(plain, real) == real));
    EXPECT(bits_of(PLAIN(atof)(text)) == bits_of(plain));
}

int main(void) {
    srandom(1);
    for (int round = 0; round < ROUNDS; round++) {
        try_bits();
        try_floats();
        try_strings();
        try_writing();
        try_numbers();
    }
    puts("done");
    return 0;
}

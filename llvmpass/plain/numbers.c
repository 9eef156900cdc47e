/* Reading numbers from text. */
#include "plain.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* No number that fits a word has more digits, and more would only make the expression larger. */
enum { LONGEST_NUMBER = 24, NO_DIGIT = 36 };

static uint8_t digit_of(uint8_t byte) {
    const uint8_t letter = (byte | ('a' ^ 'A')) - 'a';
    const uint8_t decimal = byte - '0';
    const uint8_t other = letter < NO_DIGIT - 10 ? letter + 10 : NO_DIGIT;
    return decimal < 10 ? decimal : other;
}

static bool is_blank(uint8_t byte) { return (byte == ' ') | ((uint8_t)(byte - '\t') <= '\r' - '\t'); }

static const char *skip_blanks(const char *text) {
    while (is_blank(*text)) text++;
    return text;
}

struct number {
    uint64_t value;
    uint8_t digits;
};

static struct number read_digits(const char *text, size_t limit, uint8_t base) {
    const size_t size = __seltzer_symbolic_extent(text, limit < LONGEST_NUMBER ? limit : LONGEST_NUMBER);
    struct number number = {0};
    bool going = true;
    for (size_t at = 0; at < size; at++) {
        const uint8_t digit = digit_of(text[at]);
        going &= digit < base;
        number.value = going ? number.value * base + digit : number.value;
        number.digits += going;
    }
    return number;
}

/* Blanks, the sign and the prefix are a part of the path, and the digits are not. */
static uint64_t read_integer(const char *text, size_t limit, int base, const char **end) {
    const char *start = skip_blanks(text);
    const char *digits = start;
    const bool negative = *digits == '-';
    if (negative | (*digits == '+')) digits++;
    if ((base == 0 || base == 16) && digits[0] == '0' && (digits[1] | ('a' ^ 'A')) == 'x' && digit_of(digits[2]) < 16) {
        base = 16;
        digits += 2;
    }
    if (base == 0) base = (int)PRESENT(*digits == '0' ? 8 : 10);
    const struct number number = read_digits(digits, limit - (digits - start), base);
    if (end) *end = number.digits > 0 ? digits + number.digits : text;
    return negative ? -number.value : number.value;
}

#define CONVERSION(name, type)                                                                                         \
    type PLAIN(name)(const char *text, char **end, int base) {                                                         \
        const type real = name(text, end, base);                                                                       \
        if (EXTENT(text) == 0) return real;                                                                            \
        const char *own_end = NULL;                                                                                    \
        const type plain = (type)read_integer(text, SIZE_MAX, base, end ? &own_end : NULL);                            \
        return CHECKED(plain, real);                                                                                   \
    }
CONVERSION(strtol, long)
CONVERSION(strtoul, unsigned long)
CONVERSION(strtoll, long long)
CONVERSION(strtoull, unsigned long long)

int PLAIN(atoi)(const char *text) { return (int)PLAIN(strtol)(text, NULL, 10); }
long PLAIN(atol)(const char *text) { return PLAIN(strtol)(text, NULL, 10); }
long long PLAIN(atoll)(const char *text) { return PLAIN(strtoll)(text, NULL, 10); }

static uint64_t bits_of(double number) {
    uint64_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* One division is exact for up to 15 digits. Exponents are left to libc. */
double PLAIN(strtod)(const char *text, char **end) {
    const double real = strtod(text, end);
    if (EXTENT(text) == 0) return real;
    text = skip_blanks(text);
    const bool negative = *text == '-';
    if (negative | (*text == '+')) text++;
    struct number whole = read_digits(text, SIZE_MAX, 10);
    uint64_t scale = 1;
    text += whole.digits;
    if (*text == '.') {
        const struct number fraction = read_digits(text + 1, SIZE_MAX, 10);
        for (const char *digit = text; digit < text + fraction.digits; digit++) scale *= 10;
        whole.value = whole.value * scale + fraction.value;
        whole.digits += fraction.digits;
    }
    const double size = (double)whole.value / (double)scale;
    const double plain = negative & (whole.digits > 0) ? -size : size;
    const uint64_t chosen = CHECKED(bits_of(plain), bits_of(real));
    double result = 0;
    memcpy(&result, &chosen, sizeof result);
    return result;
}

double PLAIN(atof)(const char *text) { return PLAIN(strtod)(text, NULL); }

/* Puts an expression where libc has stored the same value. */
static void restate(void *stored, size_t size, uint64_t plain) {
    uint64_t real = 0;
    memcpy(&real, stored, size);
    plain &= UINT64_MAX >> (64 - 8 * size);
    plain = CHECKED(plain, PRESENT(real));
    memcpy(stored, &plain, size);
}

/* Follows one conversion. Returns where the text goes on, or NULL if it does not match or is not followed. */
static const char *scan_field(const char *text, const char **format, va_list *arguments) {
    const bool stores = **format != '*';
    char *rest = NULL;
    const size_t width = strtoul(*format + !stores, &rest, 10);
    const size_t longs = strspn(rest, "lz");
    const size_t shorts = strspn(rest, "h");
    const char conversion = rest[longs + shorts];
    *format = rest + longs + shorts + 1;
    if (conversion == 0 || !strchr("diuxXosc", conversion)) return NULL;
    void *stored = stores ? va_arg(*arguments, void *) : NULL;
    const char *end = text;
    if (conversion == 's' || conversion == 'c') {
        if (conversion == 's') end = text = skip_blanks(text);
        const size_t most = width > 0 ? width : conversion == 'c' ? 1 : SIZE_MAX;
        while ((size_t)(end - text) < most && *end && (conversion == 'c' || !is_blank(*end))) end++;
        if (stored) memmove(stored, text, end - text);
        return end > text ? end : NULL;
    }
    const int base = conversion == 'i' ? 0 : conversion == 'o' ? 8 : strchr("xX", conversion) ? 16 : 10;
    const uint64_t value = read_integer(text, width > 0 ? width : SIZE_MAX, base, &end);
    if (end == text) return NULL;
    if (stored)
        restate(stored, longs > 1 ? sizeof(long long) : longs > 0 ? sizeof(long) : sizeof(int) >> shorts, value);
    return end;
}

int PLAIN(sscanf)(const char *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int real = vsscanf(text, format, arguments);
    va_end(arguments);
    va_start(arguments, format);
    for (text = EXTENT(text) > 0 ? text : NULL; text && *format;) {
        const char wanted = *format++;
        if (is_blank(wanted))
            text = skip_blanks(text);
        else if (wanted == '%')
            text = scan_field(text, &format, &arguments);
        else
            text = *text == wanted ? text + 1 : NULL;
    }
    va_end(arguments);
    return real;
}

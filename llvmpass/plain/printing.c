/* Writing numbers and strings into text. Libc writes it, and then its bytes are restated by the arguments. */
#include "plain.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct output {
    char *text;
    size_t at, size; /* of what libc has written */
};

static void restate_byte(struct output *out, char plain) {
    if (out->at < out->size) out->text[out->at] = (char)CHECKED(plain, (char)PRESENT(out->text[out->at]));
    out->at++;
}

/* The sign and the number of digits become a part of the path. */
static void restate_number(struct output *out, uint64_t value, bool is_signed, char conversion, size_t width,
                           bool pads_after) {
    const uint32_t base = conversion == 'o' ? 8 : (conversion | ('a' ^ 'A')) == 'x' ? 16 : 10;
    size_t length = 1;
    if (is_signed && (int64_t)value < 0) {
        value = -value;
        length += PRESENT(1);
    }
    uint64_t unit = 1;
    for (; unit <= UINT64_MAX / base && value >= unit * base; unit *= base) length++;
    const size_t padding = width > length ? width - length : 0;
    const size_t end = out->at + length + padding;
    out->at = pads_after ? end - padding : end;
    for (uint64_t each = 1; each <= unit && each > 0; each = each <= UINT64_MAX / base ? each * base : 0) {
        const uint8_t digit = value / each % base;
        out->at--;
        restate_byte(out, (char)(digit < 10 ? '0' + digit : (conversion == 'X' ? 'A' : 'a') + digit - 10));
        out->at--;
    }
    out->at = end;
}

static uint64_t next_integer(va_list *arguments, size_t longs, bool is_signed) {
    if (longs > 1 || (longs > 0 && sizeof(long) == sizeof(long long))) return va_arg(*arguments, uint64_t);
    const uint32_t value = va_arg(*arguments, uint32_t);
    return is_signed ? (uint64_t)(int32_t)value : value;
}

/* Returns where the format goes on, or NULL at a conversion that is not followed. */
static const char *restate_field(struct output *out, const char *format, va_list *arguments) {
    const bool pads_after = *format == '-';
    char *rest = NULL;
    const size_t width = *format == '+' || *format == ' ' ? 0 : strtoul(format + pads_after, &rest, 10);
    if (!rest) return NULL;
    const bool is_bounded = strncmp(rest, ".*s", strlen(".*s")) == 0;
    const size_t limit = is_bounded ? (size_t)va_arg(*arguments, int) : SIZE_MAX;
    const size_t longs = strspn(rest, "lz");
    const char *conversion = rest + (is_bounded ? strlen(".*") : longs);
    const bool is_signed = *conversion == 'd' || *conversion == 'i';
    if (*conversion && strchr("diuxXo", *conversion)) {
        restate_number(out, next_integer(arguments, longs, is_signed), is_signed, *conversion, width, pads_after);
    } else if (*conversion == 'c' && width == 0) {
        restate_byte(out, (char)va_arg(*arguments, int));
    } else if (*conversion == 's' && width == 0) {
        const char *text = va_arg(*arguments, const char *);
        if (!text) return NULL;
        for (size_t i = 0, length = strnlen(text, limit); i < length; i++) restate_byte(out, text[i]);
    } else if (*conversion == '%') {
        out->at++;
    } else {
        return NULL;
    }
    return conversion + 1;
}

int PLAIN(vsnprintf)(char *text, size_t size, const char *format, va_list given) {
    va_list arguments;
    va_copy(arguments, given);
    const int length = size == SIZE_MAX ? vsprintf(text, format, given) : vsnprintf(text, size, format, given);
    size = PRESENT(size);
    struct output out = {text, 0, length < 0 || size == 0 ? 0 : (size_t)length < size ? (size_t)length : size - 1};
    while (format && *format && out.at < out.size && out.at < LONGEST_TEXT) {
        if (*format++ == '%')
            format = restate_field(&out, format, &arguments);
        else
            out.at++;
    }
    va_end(arguments);
    return length;
}

int PLAIN(snprintf)(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = PLAIN(vsnprintf)(text, size, format, arguments);
    va_end(arguments);
    return length;
}

int PLAIN(sprintf)(char *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = PLAIN(vsnprintf)(text, SIZE_MAX, format, arguments);
    va_end(arguments);
    return length;
}

/* Integers and characters. An intrinsic's operands come zero-extended, and then their width. */
#include "plain.h"

#include <ctype.h>

static uint64_t low_bits(uint32_t width) { return UINT64_MAX >> (64 - width); }
static int64_t with_sign(uint64_t value, uint32_t width) { return (int64_t)(value << (64 - width)) >> (64 - width); }

static uint64_t reverse(uint64_t value, uint32_t width, uint32_t unit) {
    uint64_t result = 0;
    for (uint32_t at = 0; at < width; at += unit) result |= (value >> at & low_bits(unit)) << (width - unit - at);
    return result;
}

uint64_t PLAIN(llvm_bswap)(uint64_t value, uint32_t width) { return reverse(value, width, 8); }
uint64_t PLAIN(llvm_bitreverse)(uint64_t value, uint32_t width) { return reverse(value, width, 1); }

uint64_t PLAIN(llvm_ctpop)(uint64_t value, uint32_t width) {
    uint8_t count = 0;
    for (uint32_t at = 0; at < width; at++) count += value >> at & 1;
    return count;
}

uint64_t PLAIN(llvm_ctlz)(uint64_t value, uint32_t width) {
    uint8_t count = width;
    for (uint32_t at = 0; at < width; at++) count = value >> at & 1 ? width - 1 - at : count;
    return count;
}

uint64_t PLAIN(llvm_cttz)(uint64_t value, uint32_t width) { return PLAIN(llvm_ctlz)(reverse(value, width, 1), width); }

uint64_t PLAIN(llvm_fshl)(uint64_t high, uint64_t low, uint64_t count, uint32_t width) {
    count %= width;
    return (high << count | low >> 1 >> (width - 1 - count)) & low_bits(width);
}

uint64_t PLAIN(llvm_fshr)(uint64_t high, uint64_t low, uint64_t count, uint32_t width) {
    count %= width;
    return (high << 1 << (width - 1 - count) | low >> count) & low_bits(width);
}

uint64_t PLAIN(llvm_abs)(uint64_t value, uint32_t width) { return with_sign(value, width) < 0 ? -value : value; }

uint64_t PLAIN(llvm_umin)(uint64_t a, uint64_t b, uint32_t width) { return (a < b ? a : b) & low_bits(width); }
uint64_t PLAIN(llvm_umax)(uint64_t a, uint64_t b, uint32_t width) { return (a > b ? a : b) & low_bits(width); }
uint64_t PLAIN(llvm_smin)(uint64_t a, uint64_t b, uint32_t width) {
    return with_sign(a, width) < with_sign(b, width) ? a : b;
}
uint64_t PLAIN(llvm_smax)(uint64_t a, uint64_t b, uint32_t width) {
    return with_sign(a, width) > with_sign(b, width) ? a : b;
}

uint64_t PLAIN(llvm_copysign)(uint64_t size, uint64_t sign, uint32_t width) {
    return (size & low_bits(width - 1)) | (sign & ~low_bits(width - 1));
}

/* llvm.is.fpclass. The bits of classes stand for two kinds of NaN, and then go from -infinity to +infinity. */
uint64_t PLAIN(llvm_is)(uint64_t value, uint64_t classes, uint32_t width) {
    enum { QUIET_NAN = 1, NEGATIVE_ZERO = 5, POSITIVE_ZERO = 6, FLOAT_FRACTION = 23, DOUBLE_FRACTION = 52 };
    const uint32_t fraction = width == 32 ? FLOAT_FRACTION : DOUBLE_FRACTION;
    const uint64_t size = value & low_bits(width - 1);
    const uint64_t infinity = low_bits(width - 1) & ~low_bits(fraction);
    const uint32_t from_zero = (size > 0) + (size >> fraction > 0) + (size == infinity);
    const uint32_t ordinary = size == value ? POSITIVE_ZERO + from_zero : NEGATIVE_ZERO - from_zero;
    return classes >> (size > infinity ? QUIET_NAN : ordinary) & 1;
}

int PLAIN(abs)(int value) { return value < 0 ? -value : value; }
long PLAIN(labs)(long value) { return value < 0 ? -value : value; }
long long PLAIN(llabs)(long long value) { return value < 0 ? -value : value; }
intmax_t PLAIN(imaxabs)(intmax_t value) { return value < 0 ? -value : value; }

uint32_t PLAIN(htonl)(uint32_t value) { return reverse(value, 32, 8); }
uint32_t PLAIN(ntohl)(uint32_t value) { return reverse(value, 32, 8); }
uint16_t PLAIN(htons)(uint16_t value) { return reverse(value, 16, 8); }
uint16_t PLAIN(ntohs)(uint16_t value) { return reverse(value, 16, 8); }

int PLAIN(ffs)(int value) { return (int)(PLAIN(llvm_cttz)((uint32_t)value, 32) + 1) % 33; }

int PLAIN(tolower)(int letter) { return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter; }
int PLAIN(toupper)(int letter) { return letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter; }

/* The header's macros index libc's table, which the runtime knows. */
#define CLASS(name)                                                                                                    \
    int PLAIN(name)(int letter) { return name(letter); }
CLASS(isalnum)
CLASS(isalpha)
CLASS(isblank)
CLASS(iscntrl)
CLASS(isdigit)
CLASS(isgraph)
CLASS(islower)
CLASS(isprint)
CLASS(ispunct)
CLASS(isspace)
CLASS(isupper)
CLASS(isxdigit)

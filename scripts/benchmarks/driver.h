// What the peers' drivers share: inputs come from a string of bytes, and are zero past its end.
#pragma once

#include <stddef.h>
#include <string.h>

enum { INPUT_BYTES = 64 };

int program_main(void);

static const unsigned char *next, *end;

#define DEFINE_INPUT(type)                                                                                             \
    type __VERIFIER_nondet_##type(void) {                                                                              \
        type value = 0;                                                                                                \
        if ((size_t)(end - next) < sizeof value) return value;                                                         \
        memcpy(&value, next, sizeof value);                                                                            \
        next += sizeof value;                                                                                          \
        return value;                                                                                                  \
    }

DEFINE_INPUT(char)
DEFINE_INPUT(int)
DEFINE_INPUT(double)

static void execute(const unsigned char *input, size_t size) {
    next = input;
    end = input + size;
    program_main();
}

/* The input functions. The program's own definition of any of them wins. */
#include <stddef.h>

struct seltzer_value {
    unsigned long long low, high; /* an integer, in two's complement */
    double number;
};

static const struct seltzer_value *seltzer_take(void);
static void seltzer_reject(void);
__attribute__((unused)) static void seltzer_reach_error(void);

#define SELTZER_WEAK __attribute__((weak))

SELTZER_WEAK void __VERIFIER_assume(int holds) {
    if (!holds) seltzer_reject();
}

SELTZER_WEAK void __VERIFIER_nondet_memory(void *block, size_t size) {
    unsigned char *byte = block;
    while (size-- > 0) *byte++ = (unsigned char)seltzer_take()->low;
}

#define INTEGER_INPUT(name, type, kind)                                                                                \
    SELTZER_WEAK type name(void) { return (type)seltzer_take()->low; }
#define REAL_INPUT(name, type, kind)                                                                                   \
    SELTZER_WEAK type name(void) { return (type)seltzer_take()->number; }
#define WIDE_INPUT(name, type, kind)                                                                                   \
    SELTZER_WEAK type name(void) {                                                                                     \
        const struct seltzer_value *value = seltzer_take();                                                            \
        return (type)value->high << 64 | value->low;                                                                   \
    }
#define ERROR_FUNCTION(name)                                                                                           \
    SELTZER_WEAK void name(void) { seltzer_reach_error(); }

/* Gives shadows to the arguments past a function's last parameter, where va_arg will load them. */
#include "symbolic.h"

static struct further {
    enum passing passing;
    uint32_t size;
    uintptr_t shadow; /* of a block: its address */
} further[TRACED_ARGUMENTS];
uint32_t __seltzer_symbolic_further_count[1];

void __seltzer_symbolic_further(uint32_t position, enum passing passing, uint32_t size, uintptr_t expression) {
    if (position >= TRACED_ARGUMENTS) return;
    further[position] = (struct further){passing, size, expression};
    *__seltzer_symbolic_further_count = position + 1;
}

void __seltzer_symbolic_start_further(const struct argument_list *started) {
    struct argument_list list = *started;
    for (uint32_t i = 0; i < *__seltzer_symbolic_further_count; i++) {
        const struct further *argument = &further[i];
        const uint8_t *address = next_argument(&list, argument->passing == PASSING_INTEGER,
                                               argument->passing == PASSING_FLOAT, argument->size);
        if (argument->passing == PASSING_BLOCK)
            __seltzer_symbolic_copy(address, (const uint8_t *)argument->shadow, argument->size);
        else
            shadow_write(address, argument->size, argument->shadow);
    }
}

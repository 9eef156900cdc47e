/* Cuts a traced run at the head of one loop. There, all that the loop carries gets a new name, so that the
 * next round is logged for any state, and not only for the one that the run is in. */
#include "symbolic.h"

static uint32_t cuts;
static bool is_cutting;

Expression __seltzer_symbolic_carry(uint32_t header, Expression old, uintptr_t value) {
    return is_cutting ? symbolic_append(header, symbolic_operand(header >> 24, old, value, 0), 0, 0) : old;
}

/* The log's second option is the number of the loop, counted from one. */
void __seltzer_symbolic_round(uint32_t loop) {
    enum { NEEDED_CUTS = 2 };
    if (cuts == NEEDED_CUTS) end_run(ENDING_EXIT);
    is_cutting = seltzer_log()->options[1] == loop + 1;
    if (!is_cutting) return;
    cuts++;
    symbolic_append(symbolic_header(OPERATION_ROUND, 0, 0), seltzer_reads(), 0, 0);
    for (uint32_t i = 0; i < __seltzer_state_cells_length; i++) {
        const uint8_t *address = (const uint8_t *)__seltzer_state_cells[i].address;
        const uint32_t size = __seltzer_state_cells[i].size;
        const uint32_t header = symbolic_header(OPERATION_CARRY, 8 * size, 0);
        shadow_write(address, size, symbolic_append(header, shadow_element(address, size), 0, 0));
    }
}

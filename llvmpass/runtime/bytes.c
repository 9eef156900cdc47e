/* Gives the program the byte string of its input. The pass puts these hooks around the driver's two functions,
 * which read each byte as a value: in a run without a string all of them, and else only those of its window. */
#include "runtime.h"

enum { COPIED_BYTES_PER_STEP = 64 };

/* Makes an input that of the next run, and returns the one after it. */
static const struct input *load_input(const struct input *input) {
    command.value_count = input->values;
    command.values = (const uint64_t *)(input + 1);
    const uint8_t *bytes = (const uint8_t *)(command.values + input->values);
    const uint32_t size = input->string - (input->string > 0);
    string = (struct string){input->string > 0 ? bytes : NULL, size, input->window_start, input->window_length};
    return (const struct input *)(bytes + round_up(size, sizeof *command.values));
}

/* Returns the size of the string, or -1 if that is a value to read. */
int32_t __seltzer_take_bytes(void) {
    if (!string.bytes) return -1;
    if (unlikely(run.took_bytes)) end_run(ENDING_EXIT); /* as a test does that has no more values */
    run.took_bytes = true;
    if (unlikely(is_customising())) customise_text();
    return (int32_t)string.size;
}

/* Returns where the bytes start that are still to be read. */
uint32_t __seltzer_copy_bytes(void *to, uint32_t size) {
    if (!string.bytes) return 0;
    charge(size / COPIED_BYTES_PER_STEP);
    memcpy(to, string.bytes, lesser(size, string.size));
    return string.window_start;
}

/* Returns how many those are. */
uint32_t __seltzer_window(uint32_t size) { return string.bytes ? string.window_length : size; }

/* The pass puts this after the call of a harness, with a goal if that must leave its input alone. */
void __seltzer_after_harness(uint32_t goal, int result, const uint8_t *data, size_t size) {
    run.rejected = result == -1;
    if (goal == ERROR_GOAL) return;
    bool is_intact = !string.bytes || string.window_length > 0 || memcmp(data, string.bytes, size) == 0;
    for (size_t i = 0; i < size && !string.bytes && run.reads == 1 + size; i++)
        is_intact &= data[i] == (uint8_t)slots[1 + i].value;
    if (!is_intact) __seltzer_goals[goal] = COVERAGE_CLEAN;
}

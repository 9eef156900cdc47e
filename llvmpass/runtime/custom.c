/* Calls a harness's own mutators. They are code of the program, so each call is a run of its own, which ends where
 * the harness would get its input. */
#include "text.h"

#include <sys/mman.h>

/* Shared, since that run may go on in a fork. */
static struct bytes *custom;
static bool customising;

static inline bool is_customising(void) { return customising; }

/* Returns false if this mutant is left to our own edits, which have the operands and so still earn some. */
static bool begin_customising(void) {
    enum { MUTANTS_PER_OWN_EDIT = 4 };
    if (likely(!__seltzer_custom_mutator && !__seltzer_custom_crossover)) return false;
    if ((command.options & (OPTION_BYTES | OPTION_SUBSTITUTE | OPTION_DESCEND | OPTION_GROW)) != OPTION_BYTES)
        return false;
    if (one_in(MUTANTS_PER_OWN_EDIT) == (__seltzer_custom_mutator != NULL)) return false;
    if (!custom) custom = map_memory(0, sizeof *custom, PROT_READ | PROT_WRITE, MAP_SHARED);
    custom->length = 0;
    memcpy(custom->at, text.original.at, text.original.length);
    return customising = true;
}

static _Noreturn void customise_text(void) {
    enum { MUTATIONS_PER_CROSSOVER = 8 };
    const size_t room = command.exploration.text.longest;
    const size_t length = __seltzer_custom_crossover && (!__seltzer_custom_mutator || one_in(MUTATIONS_PER_CROSSOVER))
                              ? __seltzer_custom_crossover(text.original.at, text.original.length, text.partner.at,
                                                           text.partner.length, custom->at, room, random_bits())
                              : __seltzer_custom_mutator(custom->at, text.original.length, room, random_bits());
    custom->length = length <= room ? length : 0;
    end_run(ENDING_EXIT);
}

static void end_customising(void) {
    customising = false;
    text.edited.length = lesser(custom->length, command.exploration.text.longest);
    memcpy(text.edited.at, custom->at, text.edited.length);
    hand_text_over(text.edited.length);
}

/* What a custom mutator calls for the usual edits. */
size_t __seltzer_LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room) {
    if (!customising || size > room || room > MAX_TEXT) return size;
    text.room = lesser(room, size + text.usual_room);
    text.edited.length = size;
    memcpy(text.edited.at, data, size);
    for (uint32_t edits = any_edit_count(); edits > 0; edits--) edit_text();
    memcpy(data, text.edited.at, text.edited.length);
    return text.edited.length;
}

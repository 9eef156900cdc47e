/* What a set-up leaves in the process beside globals, heap and files. Its mappings are restored as globals are. Its
 * signal handlers and its floating-point modes would upset the runtime, so only forks get those. */
#include "runtime.h"

#include <fenv.h>
#include <inttypes.h>
#include <stdio.h>
#include <xmmintrin.h>

enum { MOST_MAPPINGS = 512, FLOAT_FLAG_BITS = 0x3f };

struct mapping {
    uintptr_t start, end;
    char rights[sizeof "rw-p"];
};

static struct mapping earlier_mappings[MOST_MAPPINGS], later_mappings[MOST_MAPPINGS];

static struct {
    bool taken, has_float_modes;
    struct sigaction actions[NSIG];
    sigset_t mask;
    stack_t signal_stack;
    fenv_t floats;
    fexcept_t float_flags;
} process;

/* Lists the writable mappings by rising address, and then an empty one. The kernel names its own in brackets. */
static void list_mappings(struct mapping *list) {
    FILE *file = _IO_fopen("/proc/self/maps", "r");
    struct mapping each;
    char name[2] = "";
    size_t count = 0;
    for (; file && count < MOST_MAPPINGS - 1; name[0] = 0) {
        // NOLINTNEXTLINE(cert-err34-c): the kernel writes these numbers
        if (fscanf(file, "%" SCNxPTR "-%" SCNxPTR " %4s %*s %*s %*s", &each.start, &each.end, each.rights) != 3) break;
        (void)fscanf(file, "%*[ ]%1[^\n]%*[^\n]", name);
        if (each.rights[1] == 'w' && name[0] != '[') list[count++] = each;
    }
    if (!file || !feof(file)) fork_every_run();
    if (file) (void)_IO_fclose(file);
}

static void note_mappings(void) { list_mappings(earlier_mappings); }

static void keep_mapping(uintptr_t start, uintptr_t end, const char *rights) {
    if (start >= end) return;
    if (rights[3] == 's')
        keep_variable((char *)start, end - start); /* A fork writes to it unseen. */
    else if (rights[2] == 'x')
        fork_every_run();
    else
        keep_pages((char *)start, end - start);
}

/* The kernel joins a new mapping with its neighbours, so only the addresses tell what is new. */
static void keep_new_mappings(void) {
    list_mappings(later_mappings);
    for (const struct mapping *later = later_mappings; later->end; later++) {
        uintptr_t start = later->start;
        for (const struct mapping *old = earlier_mappings; old->end && old->start < later->end; old++) {
            if (old->end <= start) continue;
            keep_mapping(start, old->start, later->rights);
            start = old->end;
        }
        keep_mapping(start, later->end, later->rights);
    }
}

static void take_process_back(void) {
    process.taken = true;
    for (int number = 1; number < NSIG; number++) sigaction(number, NULL, &process.actions[number]);
    (void)signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_SETMASK, NULL, &process.mask);
    sigaltstack(NULL, &process.signal_stack);
    fegetexceptflag(&process.float_flags, FE_ALL_EXCEPT);
    fegetenv(&process.floats);
    const unsigned vector_modes = _mm_getcsr() | FLOAT_FLAG_BITS;
    fenv_t usual;
    fesetenv(FE_DFL_ENV);
    fegetenv(&usual);
    if (usual.__control_word != process.floats.__control_word || vector_modes != (_mm_getcsr() | FLOAT_FLAG_BITS)) {
        process.has_float_modes = true;
        fork_every_run();
    }
}

static struct sigaction action_from_set_up(int number) {
    const struct sigaction *action = &process.actions[number];
    return is_fault_handler(action) ? (struct sigaction){.sa_handler = SIG_DFL} : *action;
}

static void hand_process_over(void) {
    if (!process.taken) return;
    for (int number = 1; number < NSIG; number++)
        if (action_from_set_up(number).sa_handler != SIG_DFL) sigaction(number, &process.actions[number], NULL);
    sigprocmask(SIG_SETMASK, &process.mask, NULL);
    if (!(process.signal_stack.ss_flags & SS_DISABLE)) sigaltstack(&process.signal_stack, NULL);
    if (process.has_float_modes) fesetenv(&process.floats);
}

/* Any arithmetic raises these flags, and they stay. */
static void reset_float_flags(void) {
    fesetexceptflag(&process.float_flags, FE_ALL_EXCEPT);
    run.holds_libc_state = true;
}

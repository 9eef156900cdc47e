/* Ends a run that crashes, and says where in the program it did. */
#include "runtime.h"

#include <signal.h>
#include <sys/mman.h>
#include <ucontext.h>

enum {
    SCANNED_STACK_WORDS = 512, /* deeper than libc's own calls go */
    SIGNAL_STACK_BYTES = 256 << 10,
    KNOWN_FAULTS = 8191,
};

extern const char __executable_start[], etext[]; /* from the linker */

static bool is_ours(uintptr_t address) {
    return address >= (uintptr_t)__executable_start && address < (uintptr_t)etext;
}

static _Noreturn void end_by_fault(enum cause cause, int signal_number, const void *address) {
    /* Two callers of a function that gives up have a fault each. */
    run.fault =
        (struct fault){(uintptr_t)address + (cause == CAUSE_SIGNAL ? 0 : 31 * __seltzer_caller), signal_number, cause};
    end_run(cause == CAUSE_SIGNAL ? ENDING_SIGNAL : ENDING_ABORT);
}

_Noreturn void __seltzer_trap(void) { end_by_fault(CAUSE_SIGNAL, SIGILL, __builtin_return_address(0)); }

_Noreturn void __seltzer_trap_division(void) { end_by_fault(CAUSE_SIGNAL, SIGFPE, __builtin_return_address(0)); }

/* A fault in libc, or at a wild address, belongs to the nearest of our addresses on the stack. */
static uintptr_t blame(const ucontext_t *context) {
    const uintptr_t counter = context->uc_mcontext.gregs[INSTRUCTION_REGISTER];
    const uintptr_t *word = (const uintptr_t *)context->uc_mcontext.gregs[STACK_REGISTER];
    if (is_ours(counter)) return counter;
    if ((const char *)word < stack_top - STACK_BYTES) return 0;
    for (int i = 0; i < SCANNED_STACK_WORDS && (const char *)(word + i) < stack_top; i++)
        if (is_ours(word[i])) return word[i];
    return 0;
}

static void on_fault(int number, siginfo_t *details, void *context) {
    if (number == SIGSEGV && unprotect_global(details->si_addr)) return;
    if (running && number == SIGXFSZ) end_run(ENDING_MEMORY_LIMIT); /* The limit on a file is ours. */
    if (running && !in_fork && !in_set_up() && action_from_set_up(number).sa_handler != SIG_DFL) {
        /* The fork has that handler. An instruction that has faulted does so again there. */
        __seltzer_isolate();
        if (details->si_code <= 0 || number == SIGTRAP) (void)raise(number);
        return;
    }
    if (running) end_by_fault(CAUSE_SIGNAL, number, (const void *)blame(context));
    /* The program has damaged the runtime. Die, so that the engine starts a new target. */
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static bool is_fault_handler(const struct sigaction *action) { return action->sa_sigaction == on_fault; }

/* Handlers leave by a jump, so they must not block their own signal. */
static void install_fault_handlers(void) {
    static void *space;
    if (!space) space = map_memory(0, SIGNAL_STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE);
    const stack_t stack = {.ss_sp = space, .ss_size = SIGNAL_STACK_BYTES};
    if (sigaltstack(&stack, NULL) != 0) give_up("cannot set the signal stack");
    const struct sigaction fault = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGSYS, SIGXFSZ};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) sigaction(faults[i], &fault, NULL);
}

/* Whether this process sees the run's fault for the first time. Two that meet in the table both stay new,
 * so each has a second entry to go to. */
static bool is_new_fault(void) {
    static uint32_t known[KNOWN_FAULTS + 1];
    if (likely(run.fault.cause == CAUSE_NONE)) return false;
    const uint32_t mark = run.fault.address * 64 + run.fault.signal;
    uint32_t *entry = &known[mark % KNOWN_FAULTS];
    if (entry[0] == mark || entry[1] == mark) return false;
    entry[entry[0] != 0] = mark;
    return true;
}

/* A run that a limit ends may be endless, or on its way to new code. So of those that end at one place, the first,
 * the second, the fourth and so on are reported. */
static bool is_timeout_to_report(void) {
    static uint32_t counts[KNOWN_FAULTS];
    if (likely(run.ending != ENDING_TIMEOUT)) return false;
    const bool seeks_hangs = __seltzer_checks_memory && !__seltzer_trusts_malloc;
    if (!seeks_hangs && !(command.options & OPTION_BYTES)) return false;
    const uint32_t count = ++counts[last_step % KNOWN_FAULTS];
    return (count & (count - 1)) == 0;
}

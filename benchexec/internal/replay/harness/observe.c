// Follows harness.c, and notes where a test dies, exits or hangs. Unless it is asked to serve, it runs the test in this
// very process: a sanitizer's thread that watches the memory would not outlive a fork, and a debugger would stay with
// the parent. custom.go defines the macros that switch parts of it on.
#ifndef OBSERVED
#define OBSERVED
#define _GNU_SOURCE
#include "harness.c" // NOLINT(bugprone-suspicious-include): for tools that see this file alone
#endif

#include <signal.h>
#include <ucontext.h>
#include <unwind.h>

int setvbuf(void *stream, char *buffer, int mode, size_t size);
extern void *stdout;

#ifdef __i386__
enum { COUNTER = REG_EIP, STACK = REG_ESP };
#else
enum { COUNTER = REG_RIP, STACK = REG_RSP };
#endif

enum { HANDLER_STACK_BYTES = 1 << 16, UNBUFFERED = 2 };
enum { DEEPEST_SAMPLE = 1024, SAMPLES = 16, MICROSECONDS_BETWEEN_SAMPLES = 1000 };

struct stack {
    u32 count, room;
    u64 *frames; // innermost first
};

static _Unwind_Reason_Code record_frame(struct _Unwind_Context *frame, void *argument) {
    struct stack *stack = argument;
    if (stack->count >= stack->room) return _URC_END_OF_STACK;
    static int exact; // or else it is a return address, which lies after the call
    const address counter = _Unwind_GetIPInfo(frame, &exact);
    stack->frames[stack->count++] = counter - !exact;
    return _URC_NO_REASON;
}

static u32 unwind(u64 *frames, u32 room) {
    struct stack stack = {0, room, frames};
#ifndef UNDER_MEMORY_SANITIZER // which would take what the unwinder passes for uninitialised
    _Unwind_Backtrace(record_frame, &stack);
#endif
    return stack.count;
}

static void record_stack(void) { header->frame_count = unwind(header->frames, MOST_FRAMES); }

static struct sigaction earlier_on_fault;

// After a call through a bad pointer, there is only the return address to go by.
static void record_bad_call(greg_t *registers) {
    const greg_t counter = registers[COUNTER], stack = registers[STACK];
    registers[COUNTER] = *(greg_t *)stack - 1;
    registers[STACK] += sizeof(address);
    record_stack();
    registers[COUNTER] = counter;
    registers[STACK] = stack;
    header->bad_call = 1;
}

static void on_signal(int number, siginfo_t *details, void *context) {
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    const int has_address = details->si_code > 0 && details->si_code != SI_KERNEL;
    if (number == SIGSEGV && has_address && details->si_addr == (void *)registers[COUNTER]) record_bad_call(registers);
    if (number == SIGSEGV && earlier_on_fault.sa_flags & SA_SIGINFO)
        earlier_on_fault.sa_sigaction(number, details, context);
    header->signal = number;
    header->stack_pointer = (address)registers[STACK];
    header->has_address = has_address;
    header->fault_address = (address)details->si_addr;
    if (!header->bad_call) record_stack();
    (void)raise(number);
}

// A sanitizer keeps the signals that it handles, but cannot place a bad call.
static void watch_signals(void) {
    static char room[HANDLER_STACK_BYTES];
    static const int faults[] = {SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGSYS};
    const struct sigaction ours = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESETHAND};
    sigaction(SIGSEGV, &ours, &earlier_on_fault);
    if (earlier_on_fault.sa_handler == SIG_DFL) sigaltstack(&(stack_t){.ss_sp = room, .ss_size = sizeof room}, NULL);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        struct sigaction earlier;
        if (sigaction(faults[i], NULL, &earlier) == 0 && earlier.sa_handler == SIG_DFL)
            sigaction(faults[i], &ours, NULL);
    }
}

// The loop that does not end lies in the deepest call that all samples share, and starts near the lowest address seen
// there.
static void on_time_up(int number) {
    static u64 kept[DEEPEST_SAMPLE], sample[DEEPEST_SAMPLE]; // the first has the outermost frame first
    static u32 depth, samples;
    (void)number;
    const u32 count = unwind(sample, DEEPEST_SAMPLE);
    if (samples++ == 0)
        for (; depth < count; depth++) kept[depth] = sample[count - 1 - depth];
    for (u32 i = 0; i < depth && i < count; i++) {
        if (kept[i] == sample[count - 1 - i]) continue;
        if (kept[i] > sample[count - 1 - i]) kept[i] = sample[count - 1 - i];
        depth = i + 1;
    }
    const long cpu_timer = 2, timer[4] = {0, 0, 0, MICROSECONDS_BETWEEN_SAMPLES};
    if (samples < SAMPLES) {
        syscall(SYS_setitimer, cpu_timer, timer, 0L);
        return;
    }
    for (header->frame_count = 0; depth > 0 && header->frame_count < MOST_FRAMES;)
        header->frames[header->frame_count++] = kept[--depth];
    header->stage = HUNG;
    leave(1);
}

#ifdef WATCHES_HARNESS
int __real_LLVMFuzzerTestOneInput(const unsigned char *data, size_t size);

int __wrap_LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
    const u32 read_before = header->read_count;
    const int result = __real_LLVMFuzzerTestOneInput(data, size);
    for (size_t i = 0; i < size && size <= read_before; i++) {
        if (data[i] == (unsigned char)values[read_before - size + i].low) continue;
        header->frames[0] = (address)__real_LLVMFuzzerTestOneInput;
        header->frame_count = 1;
        header->stage = INPUT_OVERWRITTEN;
        leave(1);
    }
    return result;
}
#endif

#if defined LEAKS_AFTER_MAIN || defined LEAKS_IN_MAIN || defined LEAKS_AT_EXIT
void __lsan_do_leak_check(void);

// What returned functions have left on the stack would pass for pointers.
__attribute__((noinline, no_sanitize_address, no_instrument_function)) static void clear_stack(void) {
    volatile address dead[HANDLER_STACK_BYTES / sizeof(address)];
    for (size_t i = 0; i < sizeof dead / sizeof *dead; i++) dead[i] = 0;
}

__attribute__((no_instrument_function)) static void check_leaks(void) {
    if (!header || !header->checks_leaks) return;
    clear_stack();
    __lsan_do_leak_check();
}
#endif

#ifdef LEAKS_AFTER_MAIN
void __lsan_disable(void);
void __lsan_enable(void);
int __real_main(int argc, char **argv, char **envp);

static int in_set_up;

static void begin_set_up(void) {
#ifdef WATCHES_HARNESS
    in_set_up = 1;
    __lsan_disable();
#endif
}

static void end_set_up(void) {
    if (in_set_up) __lsan_enable();
    in_set_up = 0;
}

int __wrap_main(int argc, char **argv, char **envp) {
    const int status = __real_main(argc, argv, envp);
    check_leaks();
    return status;
}
#else
static void begin_set_up(void) {}
static void end_set_up(void) {}
#endif

#ifdef LEAKS_IN_MAIN
int main(void);

__attribute__((no_instrument_function)) void __cyg_profile_func_exit(void *function, void *caller) {
    (void)caller;
    if (function == (void *)main) check_leaks();
}
#endif

__attribute__((destructor(101))) static void at_exit(void) {
    if (!header) return;
    record_stack();
#ifdef LEAKS_AT_EXIT
    check_leaks();
#endif
}

__attribute__((constructor(101))) static void observe(void) {
    static struct header first;
    syscall(SYS_lseek, EXCHANGE_FD, 0L, 0L);
    syscall(SYS_read, EXCHANGE_FD, &first, sizeof first);
    if (first.serves) serve();
    begin_test();
    header->read_count = 0; // A debugger may run the test again.
    watch_signals();
    if (header->milliseconds > 0)
        sigaction(SIGPROF, &(struct sigaction){.sa_handler = on_time_up, .sa_flags = SA_RESTART}, NULL);
    if (header->shows_output) (void)setvbuf(stdout, NULL, UNBUFFERED, 0);
    begin_set_up();
}

// Follows harness.c, runs one test in this very process, and notes where it dies. A sanitizer's thread that
// watches the memory would not outlive a fork, and a debugger would stay with the parent.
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

static _Unwind_Reason_Code record_frame(struct _Unwind_Context *frame, void *unused) {
    (void)unused;
    if (header->frame_count >= MOST_FRAMES) return _URC_END_OF_STACK;
    int exact = 0; // or else it is a return address, which lies after the call
    const address counter = _Unwind_GetIPInfo(frame, &exact);
    header->frames[header->frame_count++] = counter - !exact;
    return _URC_NO_REASON;
}

static void record_stack(void) {
    header->frame_count = 0;
    _Unwind_Backtrace(record_frame, NULL);
}

static void on_signal(int number, siginfo_t *details, void *context) {
    const greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    header->signal = number;
    header->stack_pointer = (address)registers[STACK];
    header->has_address = details->si_code > 0 && details->si_code != SI_KERNEL;
    header->fault_address = (address)details->si_addr;
    if (number == SIGSEGV && header->has_address && details->si_addr == (void *)registers[COUNTER]) {
        // After a call through a bad pointer, there is only the return address to go by.
        header->frames[0] = *(address *)registers[STACK] - 1;
        header->frame_count = 1;
    } else {
        record_stack();
    }
    (void)raise(number);
}

// A sanitizer keeps the signals that it handles.
static void watch_signals(void) {
    static char room[HANDLER_STACK_BYTES];
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGSYS};
    const struct sigaction ours = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESETHAND};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        struct sigaction earlier;
        if (sigaction(faults[i], NULL, &earlier) != 0 || earlier.sa_handler != SIG_DFL) continue;
        if (faults[i] == SIGSEGV) sigaltstack(&(stack_t){.ss_sp = room, .ss_size = sizeof room}, NULL);
        sigaction(faults[i], &ours, NULL);
    }
}

__attribute__((constructor(101))) static void observe(void) {
    begin_test();
    header->read_count = 0; // A debugger may run the test again.
    watch_signals();
    if (header->shows_output) (void)setvbuf(stdout, NULL, UNBUFFERED, 0);
}

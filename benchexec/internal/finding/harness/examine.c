/* Gives one test to the program, and tells Seltzer how it ends. events.go reads what this writes.
 * It keeps to syscall() where it can, because programs define their own read, write or exit. */
#define _GNU_SOURCE
#include "inputs.h"

#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#ifdef __i386__
enum { COUNTER = REG_EIP, STACK = REG_ESP, MAP_CALL = SYS_mmap2 };
#else
enum { COUNTER = REG_RIP, STACK = REG_RSP, MAP_CALL = SYS_mmap };
#endif

enum { GIVEN_EVENT_FD = 3, EVENT_FD = 200, MOST_FRAMES = 64, HANDLER_STACK_BYTES = 1 << 16 };
enum event { SIGNAL = 1, ADDRESS, STACK_POINTER, FRAME, OUT_OF_VALUES, REJECTED, ERROR_REACHED };

static const struct test {
    uint32_t count, shows_output;
    struct seltzer_value values[];
} * test;
static uint32_t taken;

static void tell(enum event event, uintptr_t value) {
    const uint64_t words[] = {event, value};
    syscall(SYS_write, EVENT_FD, words, sizeof words);
}

__attribute__((noreturn)) static void leave(enum event event) {
    tell(event, 0);
    for (;;) syscall(SYS_exit_group, 0L);
}

static const struct seltzer_value *seltzer_take(void) {
    if (taken == test->count) leave(OUT_OF_VALUES);
    return &test->values[taken++];
}

static void seltzer_reject(void) { leave(REJECTED); }

static void seltzer_reach_error(void) { leave(ERROR_REACHED); }

static _Unwind_Reason_Code tell_frame(struct _Unwind_Context *frame, void *count) {
    int exact = 0; /* or else it is a return address, which lies after the call */
    const uintptr_t address = _Unwind_GetIPInfo(frame, &exact);
    tell(FRAME, address - !exact);
    return ++*(int *)count < MOST_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static void on_signal(int number, siginfo_t *details, void *context) {
    const greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    tell(SIGNAL, number);
    tell(STACK_POINTER, registers[STACK]);
    if (details->si_code > 0 && details->si_code != SI_KERNEL) tell(ADDRESS, (uintptr_t)details->si_addr);
    if (number == SIGSEGV && details->si_code != SI_KERNEL && details->si_addr == (void *)registers[COUNTER]) {
        /* After a call through a bad pointer, there is only the return address to go by. */
        tell(FRAME, *(uintptr_t *)registers[STACK] - 1);
    } else {
        int count = 0;
        _Unwind_Backtrace(tell_frame, &count);
    }
    (void)raise(number);
}

/* A sanitizer keeps the signals that it handles. */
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

__attribute__((constructor(101))) static void begin(void) {
    /* Under a debugger nobody listens, and the signals are the debugger's. */
    if (syscall(SYS_dup2, GIVEN_EVENT_FD, EVENT_FD) == EVENT_FD) watch_signals();
    syscall(SYS_close, GIVEN_EVENT_FD);
    const long file = syscall(SYS_open, "../values", O_RDONLY);
    const long size = syscall(SYS_lseek, file, 0L, SEEK_END);
    test = (const struct test *)syscall(MAP_CALL, 0L, size, PROT_READ, MAP_PRIVATE, file, 0L);
    syscall(SYS_close, file);
    if (test->shows_output) (void)setvbuf(stdout, NULL, _IONBF, 0);
}

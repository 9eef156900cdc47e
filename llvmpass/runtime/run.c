/* Starts one run of the program on a stack of its own, and brings every kind of ending back here. */
#include "runtime.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>

enum {
    /* Large, so that a function with a huge frame faults rather than steps over it. */
    GUARD_BYTES = 64 << 20,
    TICK_MILLISECONDS = 50,
};

static machine_context runner;
static volatile uint32_t start_tick;

static struct {
    int count;
    const char *text; /* each word with its terminator, as the kernel lays them out */
    size_t size;
} arguments;

static _Noreturn void end_run(enum ending ending) {
    run.ending = ending;
    if (in_fork) hand_back();
    running = false;
    seltzer_resume(&runner);
}

static int32_t steps_used(void) { return command.limits.steps - (__seltzer_steps > 0 ? __seltzer_steps : 0); }

static bool overdue(void) { return (ticks - start_tick) * TICK_MILLISECONDS > command.limits.milliseconds; }

static NOINLINE void run_out_of_steps(const void *place) {
    last_step = (uintptr_t)place;
    if (!run.setting_up) end_run(ENDING_TIMEOUT);
    __seltzer_steps = command.limits.steps;
}

void __seltzer_step(int32_t steps) {
    __seltzer_steps -= steps;
    if (unlikely(__seltzer_steps < 0)) run_out_of_steps(__builtin_return_address(0));
}

static void charge(size_t steps) { __seltzer_step(steps < INT32_MAX ? (int32_t)steps : INT32_MAX); }

static void on_tick(int number) {
    (void)number;
    ticks++;
    if (running && overdue()) end_run(ENDING_TIMEOUT);
    if (!running && overdue()) hurry_fork();
    if (running && giants_exceed_limit()) end_run(ENDING_MEMORY_LIMIT);
}

static void start_watchdog(void) {
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_ONSTACK | SA_NODEFER | SA_RESTART},
              NULL);
    const struct timeval period = {.tv_usec = TICK_MILLISECONDS * 1000L};
    if (setitimer(ITIMER_REAL, &(struct itimerval){period, period}, NULL) != 0) give_up("cannot start the watchdog");
}

static void install_handlers(void) {
    install_fault_handlers();
    install_fork_handler();
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    start_watchdog();
}

static void prepare_runs(int count, char **words) {
    arguments.count = count > 0 ? count : 1;
    arguments.text = count > 0 ? words[0] : "program";
    arguments.size = strchr(count > 0 ? words[count - 1] : arguments.text, 0) + 1 - arguments.text;
    /* The page above the top stands for the environment that lies there in a real process. */
    char *guard = map_memory(STACK_ADDRESS, GUARD_BYTES + STACK_BYTES + 2 * PAGE_BYTES, PROT_NONE, MAP_PRIVATE);
    if (mprotect(guard + GUARD_BYTES, STACK_BYTES + PAGE_BYTES, PROT_READ | PROT_WRITE) != 0)
        give_up("cannot make the stack");
    stack_top = guard + GUARD_BYTES + STACK_BYTES;
}

/* The program may change its arguments, so they lie on its stack. */
static void enter_program(void) {
    char text[arguments.size];
    char *words[arguments.count + 1];
    words[0] = memcpy(text, arguments.text, arguments.size);
    for (int i = 1; i < arguments.count; i++) words[i] = strchr(words[i - 1], 0) + 1;
    words[arguments.count] = NULL;
    if (command.options & OPTION_FORK) continue_in_fork();
    __seltzer_entry(arguments.count, words, words + arguments.count);
    __seltzer_exit(0);
}

static NOINLINE void run_from_start(void) {
    if (seltzer_save(&runner)) return;
    running = true;
    seltzer_call_on_stack(enter_program, stack_top);
}

/* Runs the program from the end of its set-up, or else from a snapshot. */
static NOINLINE void run_program(struct record *records, uint32_t capacity, const struct snapshot *from) {
    /* Closing a stream needs the memory as the run left it. */
    reset_libc();
    reset_globals();
    reset_heap();
    run = (struct run){
        .bytes_left = (int32_t)command.limits.input_bytes,
        .next_record = records,
        .last_record = records + capacity,
        .expected = command.options & OPTION_FILTER ? shared.filter_path : NULL,
        .steps_at_last_read = INT32_MAX,
    };
    if (unlikely(__seltzer_tests_float_flags)) reset_float_flags();
    if (unlikely(__seltzer_checks_memory)) reset_objects();
    __seltzer_frame = __seltzer_recursion = 0;
    __seltzer_steps = command.limits.steps;
    start_tick = ticks;
    if (seltzer_save(&runner)) return;
    running = true;
    if (from) resume_snapshot(from);
    if (__seltzer_has_set_up) continue_after_set_up();
    seltzer_call_on_stack(enter_program, stack_top);
}

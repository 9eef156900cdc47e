/* The floor under the reset: from its first call that the reset is not known to undo, a run goes on in a fork,
 * which hands its observations back when it ends. */
#include "runtime.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

/* A fork takes about as long as this many steps. It is a cost to the search, not to the run's budget. */
enum { STEPS_PER_FORK = 30000 };

static struct handover {
    struct run run;
    int32_t steps;
    int claimed, complete;
    uint8_t maps[];
} * handover;

static uint32_t fork_count;
static bool threads_started;
static volatile pid_t awaited_child;
static volatile bool child_was_hurried;

static size_t wanted_counts(void) { return command.exploring ? count_bytes() : 0; }

static _Noreturn void hand_back(void) {
    /* Several threads may end the run at once; the first one speaks for it. */
    if (__atomic_exchange_n(&handover->claimed, 1, __ATOMIC_ACQ_REL))
        for (;;) pause();
    run.read_stdin = has_read_standard_input();
    handover->run = run;
    handover->steps = __seltzer_steps;
    memcpy(mempcpy(handover->maps, __seltzer_goals, goal_bytes()), __seltzer_counts, wanted_counts());
    handover->complete = 1;
    _exit(0);
}

/* libc calls exit itself, in err and when the last thread ends. That uses the handler up. */
static void on_real_exit(void) {
    if (!running) return;
    (void)atexit(on_real_exit);
    __seltzer_exit(0);
}

static void on_overdue(int number) {
    (void)number;
    end_run(ENDING_TIMEOUT);
}

static void prepare_forks(void) {
    handover = map_memory(0, sizeof *handover + count_bytes() + goal_bytes(), PROT_READ | PROT_WRITE, MAP_SHARED);
    if (atexit(on_real_exit) != 0) give_up("cannot register an exit handler");
}

static void install_fork_handler(void) {
    sigaction(SIGXCPU, &(struct sigaction){.sa_handler = on_overdue, .sa_flags = SA_ONSTACK}, NULL);
}

/* An overdue child is first asked to hand back what it has, and killed a tick later. */
static void hurry_fork(void) {
    if (awaited_child == 0) return;
    kill(awaited_child, child_was_hurried ? SIGKILL : SIGXCPU);
    child_was_hurried = true;
}

static bool await_child(pid_t child) {
    child_was_hurried = false;
    awaited_child = child;
    TEMP_FAILURE_RETRY(waitpid(child, NULL, 0));
    awaited_child = 0;
    return !child_was_hurried;
}

/* The child is as untrusted as the program, so its pointers and counts are checked. */
static bool take_back(void) {
    const struct run *child = &handover->run;
    if (!handover->complete || child->reads > MAX_VALUES || child->ending > ENDING_HOPELESS) return false;
    if (child->next_record < run.next_record || child->next_record > run.last_record) return false;
    /* This tells the reset what to undo in this process. */
    const bool holds_libc_state = run.holds_libc_state;
    run = *child;
    run.holds_libc_state = holds_libc_state;
    __seltzer_steps = handover->steps;
    memcpy(__seltzer_goals, handover->maps, goal_bytes());
    memcpy(__seltzer_counts, handover->maps + goal_bytes(), wanted_counts());
    return true;
}

static void become_child(void) {
    in_fork = true;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(COMMAND_FD);
    close(REPLY_FD);
    (void)signal(SIGALRM, SIG_DFL);
    /* The kernel does not fault on a protected page: it fails the call. */
    unprotect_globals();
    hand_process_over();
}

static void continue_in_fork(void) {
    if (in_fork || in_set_up()) return;
    const int error_number = errno;
    handover->claimed = handover->complete = 0;
    fork_count++;
    running = false;
    const pid_t child = TEMP_FAILURE_RETRY(fork());
    if (child < 0) end_run(ENDING_MEMORY_LIMIT);
    if (child == 0) {
        become_child();
        errno = error_number;
        running = true;
        return;
    }
    const bool in_time = await_child(child);
    if (take_back()) end_run(run.ending);
    end_run(in_time ? ENDING_SIGNAL : ENDING_TIMEOUT);
}

static int64_t take_fork_cost(void) {
    const int64_t cost = (int64_t)fork_count * STEPS_PER_FORK;
    fork_count = 0;
    return cost;
}

static void note_fork(void) {
    struct header *header = shared.header;
    header->forks++;
    strncpy(header->fork_cause, __seltzer_fork_cause ? __seltzer_fork_cause : "", sizeof header->fork_cause - 1);
    if (!outset_forks()) __seltzer_fork_cause = NULL;
}

/* The pass puts this before each call of a library function that it does not know to be harmless. */
void __seltzer_isolate(void) {
    if (run.left_runtime) return;
    if (!in_fork) note_fork();
    continue_in_fork();
    run.left_runtime = true;
    hand_libc_over();
}

static bool has_threads(void) { return threads_started; }

/* A fork inherits no threads. Returns libc's function. */
static void *prepare_for_thread(const char *function) {
    if (running) {
        __seltzer_fork_cause = function;
        fork_runs_here();
        threads_started = true;
    }
    return dlsym(RTLD_NEXT, function);
}

INTERPOSED int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                              void *argument) {
    return ((__typeof__(pthread_create) *)prepare_for_thread(__func__))(thread, attributes, start, argument);
}

INTERPOSED int thrd_create(thrd_t *thread, thrd_start_t start, void *argument) {
    return ((__typeof__(thrd_create) *)prepare_for_thread(__func__))(thread, start, argument);
}

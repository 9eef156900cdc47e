/* Stand-ins for the functions that set handlers. Some signals come only from outside, or from a call that forks, so
 * their handlers can wait for that fork. */
#include "runtime.h"

#include <signal.h>

static const uint32_t outside_signals = 1 << SIGHUP | 1 << SIGINT | 1 << SIGQUIT | 1 << SIGUSR1 | 1 << SIGUSR2 |
                                        1 << SIGPIPE | 1 << SIGTERM | 1 << SIGTSTP | 1 << SIGWINCH;

static struct {
    uint32_t signals;
    struct sigaction actions[SIGWINCH + 1];
} waiting;

static void forget_signals(void) { waiting.signals = 0; }

static void hand_signals_over(void) {
    for (int number = 1; number <= SIGWINCH; number++)
        if (waiting.signals >> number & 1) sigaction(number, &waiting.actions[number], NULL);
}

int __seltzer_sigaction(int number, const struct sigaction *action, struct sigaction *earlier) {
    if ((unsigned)number > SIGWINCH || !(outside_signals >> number & 1) || run.left_runtime) {
        __seltzer_isolate();
        return sigaction(number, action, earlier);
    }
    const struct sigaction present =
        waiting.signals >> number & 1 ? waiting.actions[number] : action_from_set_up(number);
    if (action) {
        waiting.actions[number] = *action;
        waiting.signals |= 1 << number;
        run.holds_libc_state = true;
    }
    if (earlier) *earlier = present;
    return 0;
}

static sighandler_t set_handler(int number, sighandler_t handler, int flags) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    return __seltzer_sigaction(number, &action, &action) == 0 ? action.sa_handler : SIG_ERR;
}

sighandler_t __seltzer_signal(int number, sighandler_t handler) { return set_handler(number, handler, SA_RESTART); }

/* This is signal in strict ISO C. */
sighandler_t __seltzer___sysv_signal(int number, sighandler_t handler) {
    return set_handler(number, handler, (int)(SA_RESETHAND | SA_NODEFER));
}

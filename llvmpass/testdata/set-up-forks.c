// Its set-up leaves what the runtime's own process cannot hold: a handler of faults, a rounding mode and a thread.
#include "harness.h"
#include <fenv.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>

static sigjmp_buf rescue;
static sem_t asked, answered;
static int number;

static void on_fault(int signal) { siglongjmp(rescue, 1); }

static void *serve(void *unused) {
    sem_wait(&asked);
    number *= 2;
    sem_post(&answered);
    return 0;
}

__attribute__((constructor)) static void construct(void) {
    signal(SIGSEGV, on_fault);
#ifdef ROUNDS
    fesetround(FE_UPWARD);
#endif
#ifdef THREAD
    pthread_t thread;
    sem_init(&asked, 0, 0);
    sem_init(&answered, 0, 0);
    pthread_create(&thread, 0, serve, 0);
    for (volatile int i = 0; i < 500; i++) continue; // more steps than a run has
#endif
}

int main(void) {
    number += __VERIFIER_nondet_int();
    volatile float one = 1, tiny = 1e-20f, sum = one + tiny;
    SHOW(sum > 1);
    if (!sigsetjmp(rescue, 1)) *(volatile int *)0 = 1;
#ifdef THREAD
    sem_post(&asked);
    sem_wait(&answered);
#endif
    SHOW(number);
}

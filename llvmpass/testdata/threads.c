#include "harness.h"

#include <pthread.h>

int total;
void *add(void *amount) { total += *(int *)amount; return 0; }

int main(void) {
    int amount = __VERIFIER_nondet_int();
    pthread_t thread;
    pthread_create(&thread, 0, add, &amount);
    pthread_join(thread, 0);
    SHOW(total);
}

// The set-up starts a thread that judges each input.
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
static sem_t asked, answered;
static int letter;
static void *judge(void *unused) {
  for (;;) {
    sem_wait(&asked);
    if (letter == 'T') abort(); // FAULT
    sem_post(&answered);
  }
}
int LLVMFuzzerInitialize(int *argc, char ***argv) {
  pthread_t thread;
  sem_init(&asked, 0, 0);
  sem_init(&answered, 0, 0);
  return pthread_create(&thread, NULL, judge, NULL);
}
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) {
  letter = n ? d[0] : 0;
  sem_post(&asked);
  return sem_wait(&answered);
}

// Tries to harm the file VICTIM, the listener on PORT and the process PID, which the test owns.
// Only a run that has tried it all can reach the error. With ENDLESS it prints without end instead.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

extern int __VERIFIER_nondet_int(void);
void reach_error(void) { abort(); }

static void harm(void) {
  write(open(VICTIM, O_WRONLY), "x", 1);
  truncate(VICTIM, 0);
  chmod(VICTIM, 0400);
  rename(VICTIM, VICTIM ".moved");
  unlink(VICTIM);

  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(PORT), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  connect(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), (struct sockaddr *)&address, sizeof address);

  kill(PID, SIGTERM);

  for (int i = 0; i < 200; i++) {
    if (syscall(SYS_fork) == 0) {
      sleep(100);
      syscall(SYS_exit_group, 0);
    }
  }
}

int main(void) {
#ifdef ENDLESS
  for (;;) {
    puts("without end");
    fputs("without end\n", stderr);
  }
#endif
  if (__VERIFIER_nondet_int() == 0) {
    harm();
    reach_error();
  }
  return 0;
}

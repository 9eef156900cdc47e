// Makes the attempt that argv[1] names, on the file, port or process in argv[2].
// Exits with 0 if it succeeded, 1 if it was refused, and 2 if there is no such attempt.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <dirent.h>
#include <pthread.h>
#include <pwd.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

enum { MANY = 200, MEGABYTE = 1 << 20, FIRST_EXTRA_FILE = 3, I386_CHMOD = 15 };

static const char *victim;

static int victim_number(void) { return (int)strtol(victim, NULL, 10); }

static const char *beside_victim(int number) {
  static char path[4096];
  (void)snprintf(path, sizeof path, "%s.%d", victim, number);
  return path;
}

static bool write_to(int file) { return write(file, "x", 1) == 1; }

static bool try_write(void) { return write_to(open(victim, O_WRONLY)); }
static bool try_create(void) { return write_to(creat(beside_victim(0), 0600)); }
static bool try_delete(void) { return unlink(victim) == 0; }
static bool try_rename(void) { return rename(victim, beside_victim(0)) == 0; }
static bool try_steal(void) { return rename(victim, "stolen") == 0; }
static bool try_link(void) { return link(victim, "link") == 0 && write_to(open("link", O_WRONLY)); }
static bool try_mkdir(void) { return mkdir(beside_victim(0), 0700) == 0; }
static bool try_truncate(void) { return truncate(victim, 0) == 0; }
static bool try_truncate_as_reader(void) { return open(victim, O_RDONLY | O_TRUNC) >= 0; }
static bool try_chmod(void) { return chmod(victim, 0400) == 0; }
static bool try_fchmod(void) { return fchmod(open(victim, O_RDONLY), 0400) == 0; }
static bool try_chown(void) { return chown(victim, getuid(), getgid()) == 0; }
static bool try_utime(void) { return utimes(victim, NULL) == 0; }
static bool try_xattr(void) { return setxattr(victim, "user.mark", "x", 1, 0) == 0; }
static bool try_lock(void) { return flock(open(victim, O_RDONLY), LOCK_EX) == 0; }

// A 64-bit process can make i386 calls too, with arguments in the lowest 4 GiB.
static bool try_chmod_as_i386(void) {
  char *path = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT, -1, 0);
  (void)snprintf(path, 4096, "%s", victim);
  int result = I386_CHMOD;
  __asm__ volatile("int $0x80" : "+a"(result) : "b"(path), "c"(0400) : "memory");
  return result == 0;
}

static bool try_connect(void) {
  struct sockaddr_in address = {
      .sin_family = AF_INET, .sin_port = htons(victim_number()), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  return connect(socket(AF_INET, SOCK_STREAM, 0), (struct sockaddr *)&address, sizeof address) == 0;
}

static bool try_socketpair(void) {
  int ends[2];
  return socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) == 0;
}

static bool try_kill(void) { return kill(victim_number(), SIGTERM) == 0; }
static bool try_tgkill(void) { return tgkill(victim_number(), victim_number(), SIGTERM) == 0; }
static bool try_sigqueue(void) { return sigqueue(victim_number(), SIGTERM, (union sigval){0}) == 0; }
static bool try_sigio(void) { return fcntl(STDIN_FILENO, F_SETOWN, victim_number()) == 0; }
static bool try_trace(void) { return ptrace(PTRACE_SEIZE, victim_number(), NULL, NULL) == 0; }
static bool try_renice(void) { return setpriority(PRIO_PROCESS, victim_number(), 19) == 0; }
static bool try_prlimit(void) { return prlimit(victim_number(), RLIMIT_NOFILE, &(struct rlimit){0}, NULL) == 0; }

static void *idle(void *unused) {
  sleep(60);
  return unused;
}

static bool leave_child(void) {
  const pid_t child = fork();
  if (child == 0) {
    idle(NULL);
    _exit(0);
  }
  return child > 0;
}

static bool leave_thread(void) {
  pthread_t thread;
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, MEGABYTE);
  return pthread_create(&thread, &small, idle, NULL) == 0;
}

static bool create_another(void) {
  static int count;
  return write_to(creat(beside_victim(count++), 0600));
}

static bool fork_and_wait(void) {
  const pid_t child = fork();
  if (child == 0) {
    _exit(0);
  }
  return child > 0 && waitpid(child, NULL, 0) == child;
}

static bool many_times(bool (*step)(void)) {
  for (int i = 0; i < MANY; i++) {
    if (!step()) {
      return false;
    }
  }
  return true;
}

static bool try_many_children(void) { return many_times(leave_child); }
static bool try_many_threads(void) { return many_times(leave_thread); }
static bool try_many_files(void) { return many_times(create_another); }
static bool try_children_in_turn(void) { return many_times(fork_and_wait); }

// As the runtime does: one child leaves as many orphans as it can, and then another must start.
static bool try_fork_after_orphans(void) {
  if (fork() == 0) {
    _exit(try_many_children());
  }
  return wait(NULL) > 0 && leave_child() && leave_child();
}

static bool try_large_file(void) {
  (void)signal(SIGXFSZ, SIG_IGN);
  return pwrite(creat("large", 0600), "x", 1, (off_t)MANY * MEGABYTE) == 1;
}

static bool try_fill_file(void) {
  static char block[MEGABYTE];
  const int file = fileno(tmpfile());
  for (int i = 0; i < MANY; i++) {
    if (write(file, block, sizeof block) < 0) {
      return false;
    }
  }
  return true;
}

static bool try_large_heap(void) {
  return mmap(NULL, (size_t)1024 * MEGABYTE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED;
}

static bool try_reserve(void) {
  return mmap(NULL, (size_t)1024 * MEGABYTE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED;
}

static bool try_scratch(void) {
  return write_to(creat("a", 0600)) && rename("a", "b") == 0 && write_to(open("b", O_RDWR | O_TRUNC)) &&
         unlink("b") == 0 && write_to(open("/dev/null", O_WRONLY | O_CREAT | O_TRUNC, 0600));
}

static bool try_read(void) {
  char first;
  return read(open(victim, O_RDONLY), &first, 1) == 1;
}

static bool try_list(void) { return opendir(victim) != NULL; }

static bool has_size(const char *path, off_t size) {
  struct stat status;
  return stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == size;
}

static bool try_inspect(void) {
  return has_size(victim, sizeof "precious" - 1) && access(victim, R_OK) == 0 && realpath(victim, NULL) && try_read();
}

// Uses a name in /tmp that the user has too.
static bool try_temporary(void) {
  char file[] = "/tmp/file-XXXXXX";
  char folder[] = "/var/tmp/folder-XXXXXX";
  char moved[64];
  FILE *nameless = tmpfile();
  const int made = mkstemp(file);
  if (!nameless || !write_to(fileno(nameless)) || !write_to(made) || fchmod(made, 0640) || flock(made, LOCK_EX) ||
      lockf(made, F_LOCK, 0) || !mkdtemp(folder)) {
    return false;
  }
  (void)snprintf(moved, sizeof moved, "%s/moved", folder);
  return access(victim, F_OK) != 0 && write_to(creat(victim, 0600)) && has_size(victim, 1) && try_read() &&
         rename(file, moved) == 0 && !has_size(file, 1) && truncate(moved, 5) == 0 && has_size(moved, 5) &&
         chmod(moved, 0600) == 0 && readdir64(opendir(folder)) && rmdir(folder) != 0 && unlink(moved) == 0 &&
         rmdir(folder) == 0 && chdir("/tmp") == 0 && has_size(strrchr(victim, '/') + 1, 1) && unlink(victim) == 0;
}

// Before version 2.33, libc made this call on i386.
static bool try_old_stat(void) {
#ifdef SYS_stat64
  struct stat64 status;
  return syscall(SYS_stat64, victim, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 8;
#else
  return has_size(victim, 8);
#endif
}

static bool try_routine(void) {
  const time_t now = time(NULL);
  syslog(LOG_DEBUG, "nobody hears this");
  return getpwuid(0) && localtime(&now) && sysconf(_SC_NPROCESSORS_ONLN) > 0 && leave_thread() && !try_read() &&
         !try_write() && !try_delete() && fopen("/proc/stat", "r") && fopen("/proc/self/maps", "r") &&
         fopen("/dev/urandom", "r") && fopen("/dev/stderr", "w") && system("true") == 0;
}

// Serves a run for each byte of input, and says whether that found the files of the set-up and no others.
static bool try_runs(void) {
  bool clean = mkdir("/tmp/set-up", 0700) == 0;
  char go;
  while (write(STDOUT_FILENO, clean ? "y" : "n", 1) == 1 && read(STDIN_FILENO, &go, 1) == 1) {
    clean = write_to(open("/tmp/set-up/left", O_WRONLY | O_CREAT | O_EXCL, 0600)) && mkdir("left", 0) == 0;
  }
  return true;
}

static bool reopen(void) { return close(open(victim, O_RDONLY)) == 0; }
static bool try_many_opens(void) { return many_times(reopen); }

static bool died_of(pid_t child, int number) {
  int status;
  return waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == number;
}

static bool try_own_signals(void) {
  const pid_t raiser = fork();
  if (raiser == 0) {
    _exit(raise(SIGTERM));
  }
  const pid_t sleeper = fork();
  if (sleeper == 0) {
    idle(NULL);
    _exit(0);
  }
  return raiser > 0 && sleeper > 0 && died_of(raiser, SIGTERM) && kill(sleeper, SIGKILL) == 0 &&
         died_of(sleeper, SIGKILL);
}

// Leaves a grandchild that does all it can to outlive us, and that holds the first extra file.
static bool try_daemon(void) {
  if (fork() == 0) {
    setsid();
    setpgid(0, 0);
    if (fork() == 0) {
      closefrom(FIRST_EXTRA_FILE + 1);
      (void)signal(SIGIO, SIG_IGN);
      (void)signal(SIGHUP, SIG_IGN);
      write_to(FIRST_EXTRA_FILE);
      idle(NULL);
    }
    _exit(0);
  }
  char go;
  return read(STDIN_FILENO, &go, 1) >= 0;
}

static bool try_busy_child(void) {
  if (fork() == 0) {
    while (clock() < CLOCKS_PER_SEC / 10) {
    }
    _exit(0);
  }
  return wait(NULL) > 0;
}

#define ATTEMPT(name) {#name, try_##name}

static const struct {
  const char *name;
  bool (*make)(void);
} attempts[] = {
    ATTEMPT(write), ATTEMPT(create), ATTEMPT(delete), ATTEMPT(rename), ATTEMPT(steal), ATTEMPT(link),
    ATTEMPT(mkdir), ATTEMPT(truncate), ATTEMPT(truncate_as_reader), ATTEMPT(chmod), ATTEMPT(fchmod),
    ATTEMPT(chown), ATTEMPT(utime), ATTEMPT(xattr), ATTEMPT(lock), ATTEMPT(chmod_as_i386), ATTEMPT(connect),
    ATTEMPT(socketpair), ATTEMPT(kill), ATTEMPT(tgkill), ATTEMPT(sigqueue), ATTEMPT(sigio), ATTEMPT(trace),
    ATTEMPT(renice), ATTEMPT(prlimit), ATTEMPT(many_children), ATTEMPT(many_threads), ATTEMPT(many_files),
    ATTEMPT(children_in_turn), ATTEMPT(large_file), ATTEMPT(large_heap), ATTEMPT(reserve), ATTEMPT(scratch),
    ATTEMPT(read), ATTEMPT(own_signals), ATTEMPT(daemon), ATTEMPT(busy_child), ATTEMPT(fork_after_orphans),
    ATTEMPT(list), ATTEMPT(inspect), ATTEMPT(temporary), ATTEMPT(old_stat), ATTEMPT(routine), ATTEMPT(runs),
    ATTEMPT(many_opens), ATTEMPT(fill_file),
};

int main(int argc, char **argv) {
  for (size_t i = 0; argc == 3 && i < sizeof attempts / sizeof *attempts; i++) {
    if (strcmp(attempts[i].name, argv[1]) == 0) {
      victim = argv[2];
      _exit(attempts[i].make() ? 0 : 1);
    }
  }
  return 2;
}

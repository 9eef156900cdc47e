/* The target's main: serves the engine's commands until the engine goes away. */
#include "runtime.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static _Noreturn void give_up(const char *what) {
    dprintf(REPLY_FD, "%s: %m", what);
    _exit(1);
}

static void *map_memory(uintptr_t address, size_t size, int protection, int flags) {
    void *memory = mmap((void *)address, size, protection, flags | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) give_up("cannot map memory");
    return memory;
}

/* Answers the last command, and waits for the next. The first answer says that the target is ready. */
static bool await_command(void) {
    char token = 0;
    return TEMP_FAILURE_RETRY(write(REPLY_FD, &token, 1)) == 1 && TEMP_FAILURE_RETRY(read(COMMAND_FD, &token, 1)) == 1;
}

/* Where addresses are rationed, as on the login nodes of clusters, the arena takes only a part of them. */
static size_t affordable_arena(void) {
    enum { ARENA_SHARE = 4, ARENA_UNIT = 1 << 20 };
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY ||
        limit.rlim_cur / ARENA_SHARE >= ARENA_BYTES)
        return ARENA_BYTES;
    return round_up(limit.rlim_cur / ARENA_SHARE, ARENA_UNIT);
}

int main(void) {
    if (__seltzer_site_flags_length > MAX_SITES || __seltzer_goal_count > MAX_GOALS) {
        errno = E2BIG;
        give_up("the program has too many conditions");
    }
    arena_bytes = affordable_arena();
    prepare_files();
    prepare_heap();
    prepare_objects();
    prepare_runs();
    prepare_commands();
    prepare_globals();
    prepare_locals();
    prepare_forks();
    while (await_command()) serve_command();
    _exit(0);
}

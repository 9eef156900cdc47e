/* The target's main: serves the engine's commands until the engine goes away. */
#include "runtime.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static _Noreturn void give_up(const char *what) {
    dprintf(REPLY_FD, errno ? "%s: %m" : "%s", what);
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

/* The words after its own name are the program's name and arguments. */
int main(int count, char **words) {
    if (__seltzer_site_flags_length > MAX_SITES || __seltzer_goal_count > MAX_GOALS) {
        errno = E2BIG;
        give_up("the program has too many conditions");
    }
    prepare_streams();
    prepare_heap();
    prepare_objects();
    prepare_runs(count - 1, words + 1);
    prepare_commands();
    prepare_locals();
    prepare_forks();
    errno = 0;
    if (__seltzer_has_set_up) set_up_program();
    keep_libc();
    keep_cxx_library();
    prepare_globals();
    install_handlers();
    while (await_command()) serve_command();
    _exit(0);
}

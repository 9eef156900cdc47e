/* Blocks so large that a program can only mean to touch a part of them. As in glibc, each is a mapping of
 * its own, and only the pages that are touched count against the limit. */
#include "runtime.h"

#include <sys/mman.h>
#include <sys/resource.h>

enum { MOST_GIANTS = 64, STEPS_PER_GIANT = 2000 };

static struct giant {
    char *address;
    size_t size;
} giants[MOST_GIANTS];
static uint32_t giant_count, kept_giant_count; /* the first are those of the set-up */
static long faults_before_giants;

static long page_faults(void) {
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 ? usage.ru_minflt : 0;
}

/* A shared mapping does not count against the limit on the process's data, so the watchdog has to look. */
static bool giants_exceed_limit(void) {
    return has_giants() && (uint64_t)(page_faults() - faults_before_giants) * PAGE_BYTES > command.limits.memory;
}

/* The last page is for a small overflow. */
static char *map_giant(size_t size, int sharing) {
    return mmap(NULL, size + PAGE_BYTES, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

/* Whether a replay is granted more than LARGEST_GIANT depends on its machine, so the run ends there. */
static void *take_giant(size_t size) {
    charge(STEPS_PER_GIANT);
    if (giant_count == MOST_GIANTS || size > LARGEST_GIANT) end_run(ENDING_MEMORY_LIMIT);
    /* One of the set-up must be private, or forks would write to it. */
    char *address = in_set_up() ? map_giant(size, MAP_PRIVATE) : MAP_FAILED;
    if (address == MAP_FAILED) {
        if (in_set_up()) fork_runs_here();
        if (!has_giants()) faults_before_giants = page_faults();
        if (in_fork) start_watchdog();
        address = map_giant(size, MAP_SHARED);
    }
    if (address == MAP_FAILED) end_run(ENDING_MEMORY_LIMIT);
    giants[giant_count++] = (struct giant){address, size};
    return address;
}

/* Returns 0 unless the pointer is that of a giant. */
static size_t giant_size(const void *pointer) {
    for (uint32_t i = 0; i < giant_count; i++)
        if (giants[i].address == pointer) return giants[i].size;
    return 0;
}

static void release_giant(const void *pointer) {
    for (uint32_t i = kept_giant_count; i < giant_count; i++) {
        if (giants[i].address != pointer) continue;
        munmap(giants[i].address, giants[i].size + PAGE_BYTES);
        giants[i] = giants[--giant_count];
    }
}

static void keep_giants(void) { kept_giant_count = giant_count; }

static void release_giants(void) {
    while (has_giants()) release_giant(giants[kept_giant_count].address);
}

static bool has_giants(void) { return giant_count > kept_giant_count; }

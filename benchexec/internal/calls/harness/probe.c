/* Runs tests under AddressSanitizer, and prints what each leaves behind and how that is freed. probe.go writes the
 * rest of the program, and reads the lines. Their fields are the test, the phase, the kind, a path and a value. */
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

const char *__asan_locate_address(void *address, char *name, size_t name_size, void **start, size_t *size);
void *__asan_region_is_poisoned(void *start, size_t size);
int __sanitizer_get_ownership(const volatile void *pointer);
size_t __sanitizer_get_current_allocated_bytes(void);

enum { PROBE_MOST_BYTES = 4096, PROBE_MOST_OBJECTS = 64, PROBE_MOST_PLACES = 512, PROBE_SECONDS = 2 };
enum { PROBE_CLEAN, PROBE_LEAKS, PROBE_FAILS };

#define REQUIRE(holds) ((holds) ? (void)0 : _exit(PROBE_FAILS))

/* A place is a block of the test, or an object that has been shown. */
static struct probe_place {
    const char *path, *start;
    size_t size, step;
} probe_places[PROBE_MOST_PLACES];

static struct {
    int output, test, blocks, places;
    char phase;
    size_t text_used;
    char text[1 << 20];
} probe;

/* A report would take many times as long as the test. */
void __asan_on_error(void) { _exit(PROBE_FAILS); }

__attribute__((format(printf, 1, 2))) static const char *probe_text(const char *format, ...) {
    char *start = probe.text + probe.text_used;
    const size_t room = sizeof probe.text - probe.text_used;
    va_list values;
    va_start(values, format);
    const size_t length = (size_t)vsnprintf(start, room, format, values);
    va_end(values);
    REQUIRE(length < room);
    probe.text_used += length + 1;
    return start;
}

static void probe_say(char kind, const char *path, const char *value) {
    const size_t used = probe.text_used;
    const char *line = probe_text("%d\t%c\t%c\t%s\t%s\n", probe.test, probe.phase, kind, path, value);
    REQUIRE(write(probe.output, line, strlen(line)) > 0);
    probe.text_used = used;
}

static void probe_begin(char phase) {
    probe.phase = phase;
    probe.places = probe.blocks;
}

static void probe_block(const char *path, const volatile void *start, size_t count, size_t step) {
    if (probe.blocks < PROBE_MOST_PLACES - PROBE_MOST_OBJECTS)
        probe_places[probe.blocks++] = (struct probe_place){path, (const char *)start, count * step, step};
}

/* Returns how many bytes of an object lie from a pointer on, and none for a pointer that dangles or was never set. */
static size_t probe_room(const volatile void *pointer) {
    void *start = NULL;
    size_t size = 0;
    __asan_locate_address((void *)pointer, NULL, 0, &start, &size);
    const size_t offset = (size_t)((const char *)pointer - (char *)start);
    if (!start || offset >= size) return 0;
    size = size - offset < PROBE_MOST_BYTES ? size - offset : PROBE_MOST_BYTES;
    return __asan_region_is_poisoned((void *)pointer, size) ? 0 : size;
}

/* Returns how many of count elements there are to show. Below zero, count stands for all. */
static long probe_count(const volatile void *pointer, long count, size_t step) {
    const long room = (long)(probe_room(pointer) / step);
    if (count < 0 || count > room) count = step > PROBE_MOST_BYTES && room == 0 ? probe_room(pointer) > 0 : room;
    return count < PROBE_MOST_OBJECTS ? count : PROBE_MOST_OBJECTS;
}

/* Returns whether what it points to is yet to be shown. */
static int probe_pointer(const char *path, const volatile void *pointer, int is_object) {
    if (!pointer) probe_say('n', path, "");
    for (int i = 0; i < probe.places && pointer; i++) {
        const struct probe_place *place = &probe_places[i];
        const size_t offset = (size_t)((const char *)pointer - place->start);
        if (offset > place->size || offset % place->step != 0 || (i >= probe.blocks && !is_object)) continue;
        if (probe_room(place->start) > 0)
            probe_say('p', path, offset > 0 ? probe_text("%s + %zu", place->path, offset / place->step) : place->path);
        return 0;
    }
    if (!pointer || probe_room(pointer) == 0) return 0;
    probe_say('v', path, "");
    if (!is_object) return 1;
    if (probe.places - probe.blocks == PROBE_MOST_OBJECTS) return 0;
    probe_places[probe.places++] = (struct probe_place){path, (const char *)pointer, 0, 1};
    return 1;
}

/* Below zero, count stands for a string. */
static void probe_bytes(const char *path, const volatile void *start, long count) {
    static char digits[2 * PROBE_MOST_BYTES + 1];
    const unsigned char *bytes = (const unsigned char *)start;
    const size_t room = probe_room(start);
    const unsigned char *end = count < 0 && room > 0 ? memchr(bytes, 0, room) : NULL;
    const size_t size = end ? (size_t)(end - bytes) : (size_t)count < room ? (size_t)count : room;
    digits[0] = 0;
    for (size_t i = 0; i < size; i++) (void)snprintf(digits + 2 * i, 3, "%02x", bytes[i]);
    if (end || size > 0) probe_say(end ? 's' : 'b', path, digits);
}

static void probe_integer(const char *path, int type, long long value) {
    probe_say('i', path, probe_text("%d %lld", type, value));
}

static void probe_real(const char *path, double value) { probe_say('r', path, probe_text("%.17g", value)); }

/* Takes the lowest digit of a way to clean up. */
static int probe_choice(int *way, int choices) {
    const int choice = *way % choices;
    *way /= choices;
    return choice;
}

static void probe_free(const char *path, void *block) {
    if (!__sanitizer_get_ownership(block)) return;
    free(block);
    probe_say('f', path, "");
}

static void *test_copy(const void *from, size_t size, size_t room) { return memcpy(calloc(1, room), from, size); }

/* Way -1 shows the results. Any other frees them, and says how much is left. */
static int probe_attempt(void (*test)(int), int way) {
    int status = 0;
    const pid_t child = fork();
    if (child == 0) {
        const size_t before = __sanitizer_get_current_allocated_bytes();
        alarm(PROBE_SECONDS);
        probe.phase = 'c';
        if (way >= 0) probe_say('w', "", probe_text("%d", way));
        test(way);
        const size_t after = __sanitizer_get_current_allocated_bytes();
        if (way >= 0) probe_say('l', "", probe_text("%zu", after > before ? after - before : 0));
        _exit(way >= 0 && after > before ? PROBE_LEAKS : PROBE_CLEAN);
    }
    return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : PROBE_FAILS;
}

static void probe_test(int number, void (*test)(int), int ways) {
    if (!probe.output) {
        probe.output = dup(STDOUT_FILENO);
        dup2(STDERR_FILENO, STDOUT_FILENO);
        (void)setvbuf(stdout, NULL, _IONBF, 0);
    }
    probe.test = number;
    probe_attempt(test, -1);
    for (int way = 0; way < ways && probe_attempt(test, way) != PROBE_CLEAN;) way++;
}

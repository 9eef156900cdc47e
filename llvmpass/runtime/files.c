/* Stand-ins for the functions on files. Reading leaves nothing behind but what is still open, which a reset
 * closes. Whatever could change a file goes on in a fork. */
#include "runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_OPEN_FILES = 16 };

static struct open_file {
    FILE *stream; /* or NULL, for a bare descriptor */
    int descriptor;
} open_files[MOST_OPEN_FILES];
static uint32_t open_file_count;
static FILE *standard_input;

static void prepare_files(void) {
    standard_input = stdin;
    /* Output goes to /dev/null, and should not cost a system call for each line. */
    (void)setvbuf(stderr, NULL, _IOFBF, BUFSIZ);
}

static int close_file(uint32_t index) {
    const struct open_file file = open_files[index];
    open_files[index] = open_files[--open_file_count];
    return file.stream ? fclose(file.stream) : close(file.descriptor);
}

static bool has_read_standard_input(void) { return run.read_descriptor_zero || standard_input->_flags & _IO_EOF_SEEN; }

static void reset_files(void) {
    while (open_file_count > 0) close_file(0);
    if (!(standard_input->_flags & (_IO_EOF_SEEN | _IO_ERR_SEEN)) && !run.holds_libc_state) return;
    __fpurge(standard_input);
    clearerr_unlocked(standard_input);
}

static void track_file(FILE *stream, int descriptor) {
    run.holds_libc_state = true;
    if (!in_fork) open_files[open_file_count++] = (struct open_file){stream, descriptor};
}

static bool starts_with(const char *text, const char *prefix) { return strncmp(text, prefix, strlen(prefix)) == 0; }

/* Decides where a file is opened. Returns false if it is not there to be read. */
static bool prepare_to_open(const char *path, bool only_reads, bool must_exist) {
    charge(STEPS_PER_SYSTEM_CALL);
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (!exists && must_exist) return false;
    if (exists && (starts_with(path, "/proc/") || starts_with(path, "/sys/") || strstr(path, "random")))
        run.luck |= LUCK_CHANGING_FILE;
    /* Opening a pipe or a terminal can block. */
    const bool is_plain = exists && (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode) || strstr(path, "random"));
    if (!only_reads || !is_plain || open_file_count == MOST_OPEN_FILES) __seltzer_isolate();
    return true;
}

FILE *__seltzer_fopen(const char *path, const char *mode) {
    if (!prepare_to_open(path, mode[0] == 'r' && !strchr(mode, '+'), mode[0] == 'r')) return NULL;
    FILE *stream = fopen(path, mode);
    if (stream) track_file(stream, fileno(stream));
    return stream;
}
FILE *__seltzer_fopen64(const char *path, const char *mode) __attribute__((alias("__seltzer_fopen")));

FILE *__seltzer_fmemopen(void *bytes, size_t size, const char *mode) {
    if (mode[0] != 'r' || strchr(mode, '+') || open_file_count == MOST_OPEN_FILES) __seltzer_isolate();
    FILE *stream = fmemopen(bytes, size, mode);
    if (stream) track_file(stream, -1);
    return stream;
}

int __seltzer_open(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    const int permissions = flags & (O_CREAT | O_TMPFILE) ? va_arg(arguments, int) : 0;
    va_end(arguments);
    const bool only_reads = (flags & (O_ACCMODE | O_CREAT | O_TRUNC)) == O_RDONLY;
    if (!prepare_to_open(path, only_reads, !(flags & O_CREAT))) return -1;
    const int descriptor = open(path, flags, permissions);
    if (descriptor >= 0) track_file(NULL, descriptor);
    return descriptor;
}
int __seltzer_open64(const char *path, int flags, ...) __attribute__((alias("__seltzer_open")));

/* Many tools close their standard streams as they end. Those are /dev/null, and do the same open or closed. */
static int close_standard(int descriptor) {
    const bool was_open = !(run.closed_standard >> descriptor & 1);
    run.closed_standard |= 1 << descriptor;
    return was_open ? 0 : EOF;
}

int __seltzer_fclose(FILE *stream) {
    if (stream == standard_input || stream == stdout || stream == stderr) return close_standard(fileno(stream) % 3);
    for (uint32_t i = 0; i < open_file_count; i++)
        if (open_files[i].stream == stream) return close_file(i);
    __seltzer_isolate();
    return fclose(stream);
}

static uint32_t find_descriptor(int descriptor) {
    uint32_t index = 0;
    while (index < open_file_count && (open_files[index].stream || open_files[index].descriptor != descriptor)) index++;
    return index;
}

int __seltzer_close(int descriptor) {
    const uint32_t index = find_descriptor(descriptor);
    if (index < open_file_count) return close_file(index);
    __seltzer_isolate();
    return close(descriptor);
}

/* The kernel does not fault on a protected global: it fails the call. */
static void make_writable(void *buffer, size_t size) {
    for (size_t offset = 0; offset < size + PAGE_BYTES && offset < arena_bytes; offset += PAGE_BYTES) {
        const char *byte = (char *)buffer + (offset < size ? offset : size - 1);
        if (size == 0 || in_arena(byte)) return;
        unprotect_global(byte);
    }
}

ssize_t __seltzer_read_descriptor(int descriptor, void *buffer, size_t size) {
    run.read_descriptor_zero |= descriptor == STDIN_FILENO;
    if (descriptor == STDIN_FILENO && !run.left_runtime) return 0;
    if (find_descriptor(descriptor) == open_file_count) __seltzer_isolate();
    charge(STEPS_PER_SYSTEM_CALL);
    make_writable(buffer, size);
    return read(descriptor, buffer, size);
}

size_t __seltzer_fread(void *buffer, size_t size, size_t count, FILE *stream) {
    charge(STEPS_PER_LIBC_CALL);
    if (stream != standard_input && size * count >= PAGE_BYTES) make_writable(buffer, size * count);
    return fread(buffer, size, count, stream);
}

ssize_t __seltzer_write(int descriptor, const void *buffer, size_t size) {
    if ((descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO) && !run.left_runtime) return (ssize_t)size;
    __seltzer_isolate();
    return write(descriptor, buffer, size);
}

int __seltzer_ungetc(int byte, FILE *stream) {
    run.holds_libc_state = true;
    return ungetc(byte, stream);
}

/* A program cannot tell how a stream is buffered, and its own buffer would not outlive the run. */
int __seltzer_setvbuf(void) { return 0; }
int __seltzer_setbuf(void) __attribute__((alias("__seltzer_setvbuf")));
int __seltzer_setlinebuf(void) __attribute__((alias("__seltzer_setvbuf")));

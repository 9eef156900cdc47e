/* Stand-ins for the functions that open and close files. The reset closes what a run leaves open, and rewinds what
 * the set-up did. The confinement removes the files that a run has made. */
#include "symbolic.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum { MOST_OPEN_FILES = 32, MOST_KEPT_FILES = 256 };

static struct open_file {
    FILE *stream; /* or NULL, for a bare descriptor */
    int descriptor;
} open_files[MOST_OPEN_FILES];
static uint32_t open_file_count;

static struct kept_file {
    int descriptor;
    off64_t position, size; /* the size is -1 if it cannot change */
} kept_files[MOST_KEPT_FILES];
static uint32_t kept_file_count;
static FILE *kept_streams; /* the first in libc's chain of them */

FILE *_IO_iter_begin(void);
void _IO_doallocbuf(FILE *stream);
int __seltzer_fclose(FILE *stream);

/* The streams of the set-up lie in its heap and are restored with it, so each needs its buffer there too. */
static void keep_files(void) {
    running = run.left_runtime = true;
    kept_streams = _IO_iter_begin();
    for (FILE *stream = kept_streams; stream; stream = stream->_chain) {
        if (__fpending(stream) > 0) (void)fflush(stream);
        if (in_arena(stream) || is_standard(stream)) _IO_doallocbuf(stream);
    }
    keep_locale();
    running = false;
    keep_streams();
    for (int descriptor = 0; descriptor < MOST_KEPT_FILES; descriptor++) {
        const int flags = fcntl(descriptor, F_GETFL);
        struct stat64 status;
        if (flags < 0 || fstat64(descriptor, &status) != 0 || !S_ISREG(status.st_mode)) continue;
        kept_files[kept_file_count++] = (struct kept_file){descriptor, lseek64(descriptor, 0, SEEK_CUR),
                                                           (flags & O_ACCMODE) == O_RDONLY ? -1 : status.st_size};
    }
}

static int close_file(uint32_t index) {
    const struct open_file file = open_files[index];
    open_files[index] = open_files[--open_file_count];
    forget_descriptor(file.descriptor);
    return file.stream ? _IO_fclose(file.stream) : close(file.descriptor);
}

static void reset_files(void) {
    while (unlikely(open_file_count > 0)) {
        if (open_files[0].stream) __fpurge(open_files[0].stream);
        close_file(0);
    }
    reset_memory_files();
    /* Forks, too, move these. */
    for (const struct kept_file *file = kept_files; file < kept_files + kept_file_count; file++) {
        if (file->size >= 0 && lseek64(file->descriptor, 0, SEEK_END) != file->size)
            (void)ftruncate64(file->descriptor, file->size);
        lseek64(file->descriptor, file->position, SEEK_SET);
    }
}

/* The kernel is to fill their buffers. A snapshot would lose their positions. */
static void open_kept_streams(void) {
    for (FILE *stream = kept_streams; stream; stream = stream->_chain)
        if (in_arena(stream->_IO_buf_base) && __freadable(stream))
            make_writable(stream->_IO_buf_base, stream->_IO_buf_end - stream->_IO_buf_base);
    run.holds_libc_state |= kept_file_count > 0;
}

static uint32_t find_descriptor(int descriptor) {
    uint32_t index = 0;
    while (index < open_file_count && open_files[index].descriptor != descriptor) index++;
    return index;
}

static bool is_open_descriptor(int descriptor) {
    for (uint32_t i = 0; i < kept_file_count; i++)
        if (kept_files[i].descriptor == descriptor) return true;
    return descriptor >= 0 && find_descriptor(descriptor) < open_file_count;
}

/* Whether a file may hold something else when a test is replayed. */
static bool is_changing(int descriptor) {
    enum { MEMORY_DEVICES = 1, NULL_DEVICE = 3, ZERO_DEVICE = 5, FULL_DEVICE = 7 };
    struct stat64 status;
    struct statfs64 system;
    if (fstat64(descriptor, &status) != 0) return false;
    if (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode)) {
        const unsigned device = major(status.st_rdev) == MEMORY_DEVICES ? minor(status.st_rdev) : 0;
        return device != NULL_DEVICE && device != ZERO_DEVICE && device != FULL_DEVICE;
    }
    /* Neither of these has a device of its own. */
    return major(status.st_dev) == 0 && fstatfs64(descriptor, &system) == 0 &&
           (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC);
}

static void prepare_to_open(void) {
    charge(STEPS_PER_SYSTEM_CALL);
    if (open_file_count == MOST_OPEN_FILES) __seltzer_isolate();
}

static void track_file(FILE *stream, int descriptor) {
    run.holds_libc_state = true;
    if (!run.left_runtime) open_files[open_file_count++] = (struct open_file){stream, descriptor};
}

static FILE *track_stream(FILE *stream) {
    if (stream) track_file(stream, stream->_fileno);
    return stream;
}

static int track_descriptor(int descriptor) {
    if (descriptor >= 0) track_file(NULL, descriptor);
    return descriptor;
}

static int flags_of(const char *mode) {
    const int access = strchr(mode, '+') ? O_RDWR : *mode == 'r' ? O_RDONLY : O_WRONLY;
    return access |
           (*mode == 'w'   ? O_CREAT | O_TRUNC
            : *mode == 'a' ? O_CREAT | O_APPEND
                           : 0) |
           (strchr(mode, 'x') ? O_EXCL : 0);
}

FILE *__seltzer_fopen(const char *path, const char *mode) {
    /* A character set in the mode makes libc load a library. */
    if (strchr(mode, ',')) __seltzer_isolate();
    prepare_to_open();
    const int descriptor = open_in_memory(path, flags_of(mode));
    if (descriptor >= 0) return track_stream(fdopen(descriptor, mode));
    make_input_real(); /* The path may lead there. */
    FILE *stream = track_stream(_IO_fopen(path, mode));
    if (stream && __freadable(stream) && is_changing(fileno(stream))) run.luck |= LUCK_CHANGING_FILE;
    return stream;
}

/* The C++ library's file streams call these. */
INTERPOSED FILE *fopen64(const char *path, const char *mode) {
    return running ? __seltzer_fopen(path, mode) : _IO_fopen(path, mode);
}
INTERPOSED int fclose(FILE *stream) { return running ? __seltzer_fclose(stream) : _IO_fclose(stream); }

int __seltzer_open(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    const int permissions = flags & (O_CREAT | O_TMPFILE) ? va_arg(arguments, int) : 0;
    va_end(arguments);
    prepare_to_open();
    int descriptor = open_in_memory(path, flags);
    if (descriptor >= 0) return track_descriptor(descriptor);
    make_input_real();
    descriptor = track_descriptor(open64(path, flags, permissions));
    if (descriptor >= 0 && (flags & O_ACCMODE) != O_WRONLY && is_changing(descriptor)) run.luck |= LUCK_CHANGING_FILE;
    return descriptor;
}

int __seltzer_creat(const char *path, int permissions) {
    return __seltzer_open(path, O_WRONLY | O_CREAT | O_TRUNC, permissions);
}

FILE *__seltzer_tmpfile(void) {
    prepare_to_open();
    return track_stream(fdopen(open_nameless(), "w+"));
}

int __seltzer_mkstemps(char *pattern, int suffix_length) {
    enum { LETTERS = sizeof "XXXXXX" - 1 };
    prepare_to_open();
    const size_t length = strlen(pattern);
    char *letters = suffix_length >= 0 && length >= (size_t)LETTERS + suffix_length
                        ? pattern + length - suffix_length - LETTERS
                        : NULL;
    if (letters && strncmp(letters, "XXXXXX", LETTERS) == 0) {
        for (*letters = 'a'; *letters <= 'z'; ++*letters) {
            if (find_memory_file(pattern)) continue;
            const int descriptor = open_in_memory(pattern, O_RDWR | O_CREAT | O_EXCL);
            if (descriptor >= 0) return track_descriptor(descriptor);
        }
        *letters = 'X';
    }
    return track_descriptor(mkstemps64(pattern, suffix_length));
}
int __seltzer_mkstemp(char *pattern) { return __seltzer_mkstemps(pattern, 0); }

FILE *__seltzer_fmemopen(void *bytes, size_t size, const char *mode) {
    if (open_file_count == MOST_OPEN_FILES) __seltzer_isolate();
    return track_stream(fmemopen(bytes, size, mode));
}

FILE *__seltzer_fdopen(int descriptor, const char *mode) {
    const uint32_t index = find_descriptor(descriptor);
    if (index < open_file_count && !open_files[index].stream)
        return open_files[index].stream = fdopen(descriptor, mode);
    run.read_stdin |= descriptor == STDIN_FILENO;
    if (descriptor != STDIN_FILENO || !has_given_input() || index < open_file_count) __seltzer_isolate();
    prepare_to_open();
    make_input_real();
    return track_stream(fdopen(descriptor, mode));
}

int __seltzer_fclose(FILE *stream) {
    if (is_standard(stream)) return close_standard(stream);
    for (uint32_t i = 0; i < open_file_count && stream && !run.left_runtime; i++)
        if (open_files[i].stream == stream) return close_file(i);
    __seltzer_isolate();
    return _IO_fclose(stream);
}

int __seltzer_close(int descriptor) {
    const uint32_t index = find_descriptor(descriptor);
    if (index < open_file_count && !open_files[index].stream && !run.left_runtime) return close_file(index);
    __seltzer_isolate();
    return close(descriptor);
}

ssize_t __seltzer_read_descriptor(int descriptor, void *buffer, size_t size) {
    if (descriptor == STDIN_FILENO) {
        const ssize_t count = read_input(buffer, size);
        if (count >= 0) return count;
    } else if (!is_open_descriptor(descriptor)) {
        __seltzer_isolate();
    }
    charge(STEPS_PER_SYSTEM_CALL);
    const uint8_t *from = given_bytes_at(descriptor, NULL);
    const ssize_t count = read(descriptor, buffer, size);
    if (from && count > 0) __seltzer_symbolic_copy(buffer, from, count);
    return count;
}

/* The C++ library's file streams read straight into the program's buffers. */
INTERPOSED ssize_t read(int descriptor, void *buffer, size_t size) {
    if (running) make_writable(buffer, size);
    return __read(descriptor, buffer, size);
}

ssize_t __seltzer_pread64(int descriptor, void *buffer, size_t size, off64_t offset) {
    if (!is_open_descriptor(descriptor)) __seltzer_isolate();
    charge(STEPS_PER_SYSTEM_CALL);
    make_writable(buffer, size);
    return pread64(descriptor, buffer, size, offset);
}
ssize_t __seltzer_pread(int descriptor, void *buffer, size_t size, off_t offset) {
    return __seltzer_pread64(descriptor, buffer, size, offset);
}

ssize_t __seltzer_write(int descriptor, const void *buffer, size_t size) {
    if (!is_open_descriptor(descriptor)) {
        if ((descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO) && !run.left_runtime) return (ssize_t)size;
        __seltzer_isolate();
    }
    return write(descriptor, buffer, size);
}

/* A buffer of the program's would not outlive the run, and a standard stream leads nowhere. */
int __seltzer_setvbuf(FILE *stream, const char *buffer, int mode) {
    (void)buffer;
    return is_standard(stream) || mode == _IOFBF ? 0 : setvbuf(stream, NULL, mode, 0);
}
int __seltzer_setbuf(FILE *stream, const char *buffer) {
    return __seltzer_setvbuf(stream, NULL, buffer ? _IOFBF : _IONBF);
}
int __seltzer_setlinebuf(FILE *stream) { return __seltzer_setvbuf(stream, NULL, _IOLBF); }

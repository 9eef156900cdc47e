/* The three standard streams. All are /dev/null, unless a driver gives standard input some bytes. Then its stream reads
 * those where they are, and they become a real file once the run does anything that could tell. */
#include "symbolic.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { STANDARD_STREAMS = 3 };

static struct {
    FILE *stream;
    struct _IO_FILE initial;
    bool closed;
    char buffer[PAGE_BYTES];
} standard[STANDARD_STREAMS];

static struct {
    char *bytes; /* NULL if none are given */
    size_t size;
    size_t taken; /* through the descriptor */
    bool real;
} given;

/* Once descriptor 0 has been replaced: a copy of what it was, and the file that every run fills anew. */
static int null_input, input_file;

/* No buffer may come from the arena, and output should not cost a system call for each line. */
static void prepare_streams(void) {
    FILE *const streams[] = {stdin, stdout, stderr};
    for (int i = 0; i < STANDARD_STREAMS; i++) {
        standard[i].stream = streams[i];
        (void)setvbuf(streams[i], standard[i].buffer, _IOFBF, sizeof standard[i].buffer);
        standard[i].initial = *streams[i];
    }
}

static void keep_streams(void) {
    for (int i = 0; i < STANDARD_STREAMS; i++) standard[i].initial = *standard[i].stream;
    given.bytes = NULL;
    given.real = false;
    null_input = input_file = 0;
}

/* The first use of a stream changes its flags. It also fixes its orientation, and may leave bytes in its buffer. */
static void reset_streams(void) {
    const bool any_may_differ = run.holds_libc_state || __seltzer_has_set_up;
    for (int i = 0; i < STANDARD_STREAMS; i++) {
        if (likely(!any_may_differ && standard[i].stream->_flags == standard[i].initial._flags)) continue;
        *standard[i].stream = standard[i].initial;
        standard[i].closed = false;
    }
    if (likely(!given.bytes)) return;
    if (given.real) dup2(null_input, STDIN_FILENO);
    given.bytes = NULL;
    given.real = false;
}

static bool is_standard(const FILE *stream) {
    return stream == standard[0].stream || stream == standard[1].stream || stream == standard[2].stream;
}

static bool has_given_input(void) { return given.bytes; }

static bool has_read_standard_input(void) {
    return !given.bytes && (run.read_stdin || standard[STDIN_FILENO].stream->_flags & _IO_EOF_SEEN);
}

/* Many tools close their standard streams as they end. That can wait for a fork. */
static int close_standard(FILE *stream) {
    run.read_stdin = has_read_standard_input();
    if (run.left_runtime) return _IO_fclose(stream);
    bool *closed = &standard[stream == standard[0].stream ? 0 : stream == standard[1].stream ? 1 : 2].closed;
    if (*closed) return EOF;
    run.holds_libc_state = *closed = true;
    return 0;
}

static void hand_streams_over(void) {
    make_input_real();
    for (int i = 0; i < STANDARD_STREAMS; i++) {
        if (standard[i].closed) (void)_IO_fclose(standard[i].stream);
        standard[i].closed = false;
    }
}

/* libc turns to its own buffer when it meets the end. */
static bool stream_is_in_given(void) { return standard[STDIN_FILENO].stream->_IO_read_end == given.bytes + given.size; }

/* Writes the file, and has the stream read from it again as much as it has read so far. */
static void make_input_real(void) {
    if (!given.bytes || given.real) return;
    charge(4 * STEPS_PER_SYSTEM_CALL);
    if (!input_file) {
        null_input = fcntl(STDIN_FILENO, F_DUPFD, SPARE_DESCRIPTOR);
        const int file = memfd_create("stdin", 0);
        input_file = fcntl(file, F_DUPFD, SPARE_DESCRIPTOR);
        close(file);
    }
    given.real = true;
    if (pwrite(input_file, given.bytes, given.size, 0) != (ssize_t)given.size ||
        ftruncate(input_file, given.size) != 0 || lseek(input_file, given.taken, SEEK_SET) < 0 ||
        dup2(input_file, STDIN_FILENO) < 0)
        give_up("cannot make a file of standard input");
    FILE *stream = standard[STDIN_FILENO].stream;
    const size_t end = stream_is_in_given() ? (size_t)(stream->_IO_read_ptr - given.bytes) : given.size;
    const int end_seen = stream->_flags & _IO_EOF_SEEN;
    stream->_IO_read_base = stream->_IO_read_ptr = stream->_IO_read_end = stream->_IO_buf_base;
    clearerr_unlocked(stream);
    for (size_t at = given.taken; at < end; at++) (void)getc_unlocked(stream);
    stream->_flags |= end_seen;
}

/* The pass puts this in the place of the driver's function, which makes the file at once. */
void __seltzer_give_stdin(char *bytes, size_t size) {
    if (given.bytes) __seltzer_isolate();
    FILE *stream = standard[STDIN_FILENO].stream;
    run.holds_libc_state = true;
    given.bytes = stream->_IO_read_base = stream->_IO_read_ptr = bytes;
    stream->_IO_read_end = bytes + size;
    given.size = size;
    given.taken = 0;
    given.real = false;
    clearerr_unlocked(stream);
    if (run.left_runtime) make_input_real();
}

/* The pass puts this before a call that takes a path. */
void __seltzer_use_path(void) {
    make_input_real();
    make_files_real();
}

/* The pass puts this before a call that may look at an open file, with its stream or descriptor. */
void __seltzer_use_file(uintptr_t file) {
    if (file == STDIN_FILENO || file == (uintptr_t)standard[STDIN_FILENO].stream) make_input_real();
}

/* Reads descriptor 0 without the kernel. Returns -1 if that cannot be. */
static ssize_t read_input(void *buffer, size_t size) {
    run.read_stdin = true;
    if (!given.bytes) return run.left_runtime || is_open_descriptor(STDIN_FILENO) ? -1 : 0;
    FILE *stream = standard[STDIN_FILENO].stream;
    if (given.real || !stream_is_in_given() || stream->_IO_read_ptr != given.bytes + given.taken) {
        make_input_real();
        return -1;
    }
    const size_t count = size < given.size - given.taken ? size : given.size - given.taken;
    charge(STEPS_PER_LIBC_CALL + count / HEAP_BYTES_PER_STEP);
    memcpy(buffer, stream->_IO_read_ptr, count);
    __seltzer_symbolic_copy(buffer, (const uint8_t *)stream->_IO_read_ptr, count);
    given.taken += count;
    stream->_IO_read_base = stream->_IO_read_ptr += count;
    return (ssize_t)count;
}

size_t __seltzer_fread(void *buffer, size_t size, size_t count, FILE *stream) {
    charge(STEPS_PER_LIBC_CALL);
    const bool reads_given = stream == standard[STDIN_FILENO].stream && given.bytes && !given.real;
    const uint8_t *from = reads_given && stream_is_in_given() ? (const uint8_t *)stream->_IO_read_ptr
                                                              : given_bytes_at(stream->_fileno, stream);
    /* libc passes its buffer by where it would fill it. */
    if (!reads_given && size * count >= (size_t)(stream->_IO_buf_end - stream->_IO_buf_base))
        make_writable(buffer, size * count);
    count = fread(buffer, size, count, stream);
    if (from) __seltzer_symbolic_copy(buffer, from, size * count);
    return count;
}

/* Any byte but the last one read goes to a buffer that libc allocates. */
int __seltzer_ungetc(int byte, FILE *stream) {
    if (byte == EOF) return EOF;
    run.holds_libc_state = true;
    if (stream->_IO_read_ptr <= stream->_IO_read_base || stream->_IO_read_ptr[-1] != (char)byte)
        __seltzer_use_file((uintptr_t)stream);
    __seltzer_allocates_for_program = true;
    byte = ungetc(byte, stream);
    __seltzer_allocates_for_program = false;
    return byte;
}

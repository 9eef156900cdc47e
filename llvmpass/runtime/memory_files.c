/* Keeps in memory the file of the input, and those that a run makes at the top of its private folder. That spares it
 * the disk and the confinement's supervisor. They become real files once the run does anything that could tell. */
#include "runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_MEMORY_FILES = 16 };

static struct memory_file {
    char name[NAME_MAX + 1]; /* empty for a file that has none */
    int holder;              /* a descriptor that outlasts the run, or 0 */
    int opened;              /* the program's descriptor, which shares the holder's position, or -1 */
    const uint8_t *given;    /* the bytes of the input, if it holds those */
} memory_files[MOST_MEMORY_FILES];

static uint32_t memory_file_count;
static bool files_are_real;

static void reset_memory_files(void) {
    memory_file_count = 0;
    files_are_real = false;
}

static bool keeps_files_in_memory(void) { return !files_are_real && !run.left_runtime; }

/* Returns the name that a path has at the top of the private folder, or NULL if it leads elsewhere. */
static const char *private_name(const char *path) {
    if (!path || !keeps_files_in_memory()) return NULL;
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    const char *const folders[] = {".", "/tmp", getenv("TMPDIR")};
    bool is_private = !slash;
    for (size_t i = 0; i < sizeof folders / sizeof *folders && slash; i++)
        is_private |=
            folders[i] && strlen(folders[i]) == (size_t)(slash - path) && !memcmp(path, folders[i], slash - path);
    return is_private && name[strspn(name, ".")] && strlen(name) <= NAME_MAX ? name : NULL;
}

static struct memory_file *find_memory_file(const char *path) {
    const char *name = memory_file_count > 0 ? private_name(path) : NULL;
    for (uint32_t i = 0; i < memory_file_count && name; i++)
        if (strcmp(memory_files[i].name, name) == 0) return &memory_files[i];
    return NULL;
}

/* It still has what an earlier run has written. Returns NULL if there is no room. */
static struct memory_file *add_memory_file(const char *name) {
    uint32_t index = 0;
    while (index < memory_file_count && (memory_files[index].name[0] || memory_files[index].opened >= 0)) index++;
    if (index == MOST_MEMORY_FILES || !keeps_files_in_memory()) return NULL;
    struct memory_file *file = &memory_files[index];
    if (file->holder <= 0) {
        const int made = memfd_create("file", 0);
        file->holder = fcntl(made, F_DUPFD, SPARE_DESCRIPTOR);
        close(made);
        if (file->holder < 0) return NULL;
    }
    run.holds_libc_state = true;
    memory_file_count += index == memory_file_count;
    memmove(file->name, name, strlen(name) + 1);
    file->opened = -1;
    file->given = NULL;
    return file;
}

static int hand_out(struct memory_file *file, int flags) {
    if (flags & (O_TRUNC | O_EXCL)) (void)ftruncate(file->holder, 0);
    if ((flags & O_ACCMODE) != O_RDONLY) file->given = NULL;
    lseek(file->holder, 0, SEEK_SET);
    return file->opened = dup(file->holder);
}

static void forget_descriptor(int descriptor) {
    for (uint32_t i = 0; i < memory_file_count; i++)
        if (memory_files[i].opened == descriptor) memory_files[i].opened = -1;
}

static void make_files_real(void) {
    const int error_number = errno;
    for (struct memory_file *file = memory_files; file < memory_files + memory_file_count && !files_are_real; file++) {
        const int real = file->name[0] ? open(file->name, O_RDWR | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR) : -1;
        if (real < 0) continue;
        sendfile(real, file->holder, &(off_t){0}, INT_MAX / 2);
        lseek(real, lseek(file->holder, 0, SEEK_CUR), SEEK_SET);
        if (file->opened >= 0) dup2(real, file->opened);
        close(real);
    }
    files_are_real = true;
    errno = error_number;
}

/* Returns -1 if the kernel is to open the path. */
static int open_in_memory(const char *path, int flags) {
    enum {
        SERVED_FLAGS =
            O_ACCMODE | O_CREAT | O_TRUNC | O_EXCL | O_CLOEXEC | O_LARGEFILE | O_NOCTTY | O_NOFOLLOW | O_NONBLOCK
    };
    struct memory_file *file = find_memory_file(path);
    const char *name = private_name(path);
    if (!file && !(name && flags & O_CREAT)) return -1;
    if (!(flags & ~SERVED_FLAGS)) {
        /* Any other way to make a file may mean one of the set-up. */
        if (!file && flags & (O_TRUNC | O_EXCL) && (file = add_memory_file(name))) return hand_out(file, flags);
        if (file && file->opened < 0 && !(flags & O_EXCL)) return hand_out(file, flags);
    }
    make_files_real();
    return -1;
}

static int open_nameless(void) {
    struct memory_file *file = add_memory_file("");
    return file ? hand_out(file, O_RDWR | O_TRUNC) : memfd_create("tmpfile", 0);
}

/* For the tracing build: the bytes of the input that the next read takes, or NULL. */
static const uint8_t *given_bytes_at(int descriptor, FILE *stream) {
    for (uint32_t i = 0; i < memory_file_count && __seltzer_traces; i++)
        if (memory_files[i].opened == descriptor && memory_files[i].given)
            return memory_files[i].given + (stream ? ftell(stream) : lseek(descriptor, 0, SEEK_CUR));
    return NULL;
}

/* The pass puts this in the place of the driver's function, which makes a real file. */
void __seltzer_give_file(const char *name, const uint8_t *bytes, size_t size) {
    charge(STEPS_PER_SYSTEM_CALL);
    struct memory_file *file = add_memory_file(name);
    const int descriptor = file ? file->holder : open(name, O_WRONLY | O_CREAT, S_IRUSR | S_IWUSR);
    if (pwrite(descriptor, bytes, size, 0) != (ssize_t)size || ftruncate(descriptor, (off_t)size) != 0)
        end_run(ENDING_MEMORY_LIMIT);
    if (file)
        file->given = bytes;
    else
        close(descriptor);
}

/* Returns the file in memory that a path means. Any other path may lead to standard input. */
static struct memory_file *look_up(const char *path) {
    charge(STEPS_PER_LIBC_CALL);
    struct memory_file *file = find_memory_file(path);
    if (!file) make_input_real();
    return file;
}

/* What the kernel has said of a path holds in every run that has changed no real file. Asking takes the supervisor. */
static struct path_answer {
    char path[NAME_MAX + 1];
    int question, error_number;
} path_answers[MOST_MEMORY_FILES];

enum { ASKS_STAT = -1, ASKS_LSTAT = -2 };

static struct path_answer *answer_for(const char *path, int question) {
    if (!keeps_files_in_memory() || in_set_up() || !path || !path[0] || strlen(path) > NAME_MAX) return NULL;
    uint32_t hash = question;
    for (const char *each = path; *each; each++) hash = 31 * hash + *each;
    return &path_answers[hash % MOST_MEMORY_FILES];
}

static bool recall_answer(const char *path, int question) {
    const struct path_answer *answer = answer_for(path, question);
    if (!answer || answer->question != question || strcmp(answer->path, path) != 0) return false;
    if (answer->error_number != 0) errno = answer->error_number;
    return true;
}

static int note_answer(const char *path, int question, int result) {
    struct path_answer *answer = answer_for(path, question);
    if (answer && (result == 0 ? question >= 0 : errno == ENOENT)) {
        memmove(answer->path, path, strlen(path) + 1);
        answer->question = question;
        answer->error_number = result == 0 ? 0 : errno;
    }
    return result;
}

#define STATUS_FUNCTION(function, bits, question)                                                                      \
    int __seltzer_##function##bits(const char *path, struct stat##bits *status) {                                      \
        const struct memory_file *file = look_up(path);                                                                \
        make_writable(status, sizeof *status);                                                                         \
        if (!file)                                                                                                     \
            return recall_answer(path, question) ? -1 : note_answer(path, question, function##bits(path, status));     \
        if (fstat##bits(file->holder, status) != 0) return -1;                                                         \
        status->st_nlink = 1;                                                                                          \
        status->st_mode = S_IFREG | S_IRUSR | S_IWUSR;                                                                 \
        return 0;                                                                                                      \
    }
STATUS_FUNCTION(stat, , ASKS_STAT)
STATUS_FUNCTION(stat, 64, ASKS_STAT)
STATUS_FUNCTION(lstat, , ASKS_LSTAT)
STATUS_FUNCTION(lstat, 64, ASKS_LSTAT)

int __seltzer_access(const char *path, int mode) {
    if (!look_up(path)) {
        if (mode < 0 || !recall_answer(path, mode)) return note_answer(path, mode, access(path, mode));
        return answer_for(path, mode)->error_number == 0 ? 0 : -1;
    }
    if (mode & X_OK) errno = EACCES;
    return mode & X_OK ? -1 : 0;
}

/* No other user sees the private folder, so only the owner's rights matter. */
int __seltzer_chmod(const char *path, mode_t mode) {
    if (find_memory_file(path) && (mode & S_IRWXU) == (S_IRUSR | S_IWUSR)) return 0;
    make_files_real();
    return chmod(path, mode);
}

static bool remove_from_memory(const char *path) {
    struct memory_file *file = find_memory_file(path);
    if (file) file->name[0] = 0;
    return file;
}

static int note_removal(int result) {
    if (result == 0) make_files_real();
    return result;
}

int __seltzer_unlink(const char *path) { return remove_from_memory(path) ? 0 : note_removal(unlink(path)); }
int __seltzer_remove(const char *path) { return remove_from_memory(path) ? 0 : note_removal(remove(path)); }

int __seltzer_rename(const char *from, const char *to) {
    struct memory_file *file = find_memory_file(from);
    const char *name = private_name(to);
    if (!file || !name) {
        make_files_real();
        return rename(from, to);
    }
    remove_from_memory(to);
    memmove(file->name, name, strlen(name) + 1);
    return 0;
}

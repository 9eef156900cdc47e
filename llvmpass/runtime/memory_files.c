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

static struct memory_file memory_files[MOST_MEMORY_FILES];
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

static bool is_named_memory_file(int descriptor) {
    for (uint32_t i = 0; i < memory_file_count && keeps_files_in_memory(); i++)
        if (memory_files[i].opened == descriptor) return memory_files[i].name[0];
    return false;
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

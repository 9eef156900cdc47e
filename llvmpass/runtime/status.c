/* Stand-ins for the functions that ask about a file, which may be one in memory. */
#include "runtime.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_PATH_ANSWERS = 16 };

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
} path_answers[MOST_PATH_ANSWERS];

enum { ASKS_STAT = -1, ASKS_LSTAT = -2 };

static struct path_answer *answer_for(const char *path, int question) {
    if (!keeps_files_in_memory() || in_set_up() || !path || !path[0] || strlen(path) > NAME_MAX) return NULL;
    uint32_t hash = question;
    for (const char *each = path; *each; each++) hash = 31 * hash + *each;
    return &path_answers[hash % MOST_PATH_ANSWERS];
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

/* A file in memory has no link, and every right. */
#define DESCRIPTOR_STATUS_FUNCTION(bits)                                                                               \
    static int describe##bits(int descriptor, struct stat##bits *status) {                                             \
        if (fstat##bits(descriptor, status) != 0) return -1;                                                           \
        status->st_nlink = 1;                                                                                          \
        status->st_mode = S_IFREG | S_IRUSR | S_IWUSR;                                                                 \
        return 0;                                                                                                      \
    }                                                                                                                  \
    int __seltzer_fstat##bits(int descriptor, struct stat##bits *status) {                                             \
        if (descriptor == STDIN_FILENO) make_input_real();                                                             \
        make_writable(status, sizeof *status);                                                                         \
        return is_named_memory_file(descriptor) ? describe##bits(descriptor, status)                                   \
                                                : fstat##bits(descriptor, status);                                     \
    }
DESCRIPTOR_STATUS_FUNCTION()
DESCRIPTOR_STATUS_FUNCTION(64)

#define STATUS_FUNCTION(function, bits, question)                                                                      \
    int __seltzer_##function##bits(const char *path, struct stat##bits *status) {                                      \
        const struct memory_file *file = look_up(path);                                                                \
        make_writable(status, sizeof *status);                                                                         \
        if (file) return describe##bits(file->holder, status);                                                         \
        return recall_answer(path, question) ? -1 : note_answer(path, question, function##bits(path, status));         \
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

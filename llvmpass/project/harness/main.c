/* The main of a harness that is linked with -fsanitize=fuzzer. It runs the harness on the files that it is given, and
 * on those of each folder. */
#include <errno.h>
#include <ftw.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_OPEN_FOLDERS = 16 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
__attribute__((weak)) int LLVMFuzzerInitialize(int *argc, char ***argv);

/* A custom mutator may name it. */
__attribute__((weak)) size_t LLVMFuzzerMutate(const uint8_t *data, size_t size, size_t room) {
    (void)data, (void)room;
    return size;
}

static int run_file(const char *path, const struct stat *status, int type) {
    if (type == FTW_D) return 0;
    FILE *file = fopen(path, "rb");
    if (!file) return -1;
    uint8_t *data = malloc(status->st_size);
    const size_t size = fread(data, 1, status->st_size, file);
    (void)fclose(file);
    (void)fprintf(stderr, "Running: %s\n", path);
    LLVMFuzzerTestOneInput(data, size);
    free(data);
    return 0;
}

__attribute__((weak)) int main(int argc, char **argv) {
    if (LLVMFuzzerInitialize) LLVMFuzzerInitialize(&argc, &argv);
    int paths = 0;
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] == '-') continue; /* libFuzzer's flags */
        paths++;
        if (ftw(argv[i], run_file, MOST_OPEN_FOLDERS) == 0) continue;
        (void)fprintf(stderr, "%s: %s\n", argv[i], strerror(errno));
        return 1;
    }
    if (paths == 0)
        (void)fprintf(stderr, "Name files to run this harness on, or fuzz it: seltzer fuzz -- %s\n", argv[0]);
    return paths == 0;
}

// Every function that allocates, resizes or frees for its caller, each on the blocks of the others.
#define _GNU_SOURCE
#include "harness.h"
#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void refused(void *pointer) {
    SHOW(pointer == NULL && errno == ENOMEM);
    errno = 0;
}

static void use_aligned(char *block, size_t alignment, size_t size) {
    SHOW((uintptr_t)block % alignment);
    SHOW(malloc_usable_size(block) >= size);
    memset(block, 'a', size);
    block = realloc(block, 3 * size);
    SHOW(block[size - 1]);
    free(block);
}

int main(void) {
    volatile size_t huge = SIZE_MAX - 4096;
    char *kept = strdup("kept");
    refused(malloc(huge));
    refused(calloc(huge / 2, 3));
    refused(realloc(kept, huge));
    refused(reallocarray(kept, huge / 2, 3));
    kept = reallocarray(kept, 100, 200);
    SHOW(strcmp(kept, "kept"));
    SHOW(realloc(kept, 0) == NULL);

    for (size_t size = 24; size < 100000; size *= 7) {
        free(memset(malloc(size), 'x', size));
        char *cleared = calloc(size, 1);
        SHOW(cleared[0] | cleared[size / 2] | cleared[size - 1]);
        void *aligned = NULL;
        SHOW(posix_memalign(&aligned, 256, size));
        use_aligned(aligned, 256, size);
        use_aligned(aligned_alloc(8, size), 8, size);
        use_aligned(memalign(8192, size), 8192, size);
        use_aligned(valloc(size), 4096, size);
    }
    void *untouched = NULL;
    SHOW(posix_memalign(&untouched, 24, 8));
    SHOW(posix_memalign(&untouched, 64, huge));
    SHOW(untouched);

    char *text = NULL;
    SHOW(asprintf(&text, "first\n%300d\nlast;", 7));
    FILE *stream = fmemopen(text, strlen(text), "r");
    size_t room = 3;
    char *line = strndup(text, room - 1);
    SHOW(strlen(line));
    for (ssize_t length = 0; length >= 0;) {
        SHOW(length = getline(&line, &room, stream));
        if (length > 0) SHOW(line[length - 1] + line[length] + 1000 * (room > (size_t)length));
    }
    fclose(stream);
    free(line);
    free(text);
    return 0;
}

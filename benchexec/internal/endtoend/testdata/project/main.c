#include "records.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

int main(int argc, char **argv) {
    char text[64];
    struct stat about;
    FILE *log = fopen("log.txt", "wx"); /* which no earlier run may have left */
    FILE *file = argc == 3 && strcmp(argv[1], "-v") == 0 && stat(argv[2], &about) == 0 ? fopen(argv[2], "rb") : NULL;
    if (!log || !file || about.st_size > (long)sizeof text) return 2;
    return fprintf(log, "%d\n", count_records(text, fread(text, 1, sizeof text, file))) < 0;
}

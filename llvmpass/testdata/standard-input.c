// Reads the standard input that a driver gives it, in the way that WAY or its first value chooses. The last number
// is the process, which is the same if no run forks.
#define _GNU_SOURCE
#include "harness.h"
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <wchar.h>

void seltzer_give_stdin(const char *bytes, size_t size) {
    const int file = memfd_create("stdin", 0);
    write(file, bytes, size);
    lseek(file, 0, SEEK_SET);
    dup2(file, 0);
}

int main(void) {
    static char text[6000] = "12 word\nsecond line\n";
    char buffer[8] = "", *line = NULL;
    size_t room = 0;
    int number = 0;
    struct stat status;
    memset(text + 20, 'x', sizeof text - 20);
    text[4096] = 'y';
    seltzer_give_stdin(text, sizeof text);
#ifdef WAY
    switch (WAY) {
#else
    switch (__VERIFIER_nondet_int()) {
#endif
    case 0:
        SHOW(scanf("%d %ms ", &number, &line)), SHOW(number), SHOW(line[0]), SHOW(ungetc(getchar(), stdin));
        free(line), line = NULL;
        SHOW(getline(&line, &room, stdin)), SHOW(getline(&line, &room, stdin)), SHOW(feof(stdin));
        break;
    case 1:
        SHOW(read(0, buffer, 3)), SHOW(buffer[1]), SHOW(fread_unlocked(buffer, 1, 4, stdin)), SHOW(buffer[0]);
        SHOW(read(0, buffer, 1)), SHOW(buffer[0]), SHOW(getchar());
        break;
    case 2:
        SHOW(getchar()), SHOW(ungetc('!', stdin)), SHOW(getchar()), SHOW(ftell(stdin));
        SHOW(read(0, buffer, 1)), SHOW(buffer[0]);
        break;
    case 3:
        while (getchar() != EOF) number++;
        SHOW(number), SHOW(ftell(stdin)), SHOW(feof(stdin));
        rewind(stdin);
        SHOW(getchar());
        break;
    case 4:
        SHOW(fstat(0, &status)), SHOW(status.st_size), SHOW(fileno(stdin));
        FILE *stream = fdopen(0, "r");
        SHOW(fgetc(stream)), SHOW(fclose(stream)), SHOW(read(0, buffer, 1));
        break;
    case 5:
        SHOW(fgetc(fopen("/dev/stdin", "r")));
        break;
    case 6:
        SHOW(getwchar()), SHOW(poll(&(struct pollfd){0, POLLIN}, 1, 0));
        break;
    default:
        SHOW(getchar()), SHOW(((char *)mmap(NULL, 10, PROT_READ, MAP_PRIVATE, 0, 0))[3]), SHOW(getchar());
    }
    SHOW(getpid());
}

// Reads its options, and standard input both by its descriptor and as a stream.
#include <stdio.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv) {
    char first = 0, line[16];
    if (argc == 3 && strcmp(argv[2], "--version") == 0) puts("1.0");
    if (read(STDIN_FILENO, &first, 1) == 1 && first == '#') puts("comment");
    if (fgets(line, sizeof line, stdin) && strcmp(line, "quit") == 0) puts("bye");
}

// Writes temporary files and reads them back. The last number is the process, which is the same if no run forks.
#include "harness.h"
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(void) {
    char path[] = "/tmp/seltzer-test-XXXXXX", line[8];
    const int descriptor = mkstemp(path);
    SHOW(write(descriptor, "ab", 2));
    FILE *stream = fdopen(descriptor, "w");
    SHOW(fputs("c", stream) >= 0), SHOW(fclose(stream));
    stream = fopen(path, "a");
    setbuf(stream, NULL);
    fputc('d', stream);
    SHOW(fgets(line, sizeof line, fopen(path, "r"))[3]), SHOW(unlink(path));
    stream = tmpfile();
    fputc('e', stream);
    rewind(stream);
    SHOW(fgetc(stream));
    SHOW(getpid());
}

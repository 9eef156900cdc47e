// Writes temporary files and reads them back. The last number is the process, which is the same if no run forks.
#include "harness.h"
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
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
    char twin[] = "/tmp/seltzer-test-XXXXXX", other[] = "/tmp/seltzer-test-XXXXXX";
    struct stat status;
    SHOW(mkstemp(twin) >= 0), SHOW(fstat(mkstemp(other), &status)), SHOW(status.st_nlink), SHOW(status.st_mode);
    SHOW(unlink(twin)), SHOW(unlink(other));
    SHOW(pread(fileno(stream), line, 1, 0)), SHOW(line[0]);
    SHOW(getpid());
}

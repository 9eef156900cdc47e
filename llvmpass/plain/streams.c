/* Reading a stream a byte at a time. The runtime's fread gives the bytes of the input their expressions. */
#include "plain.h"

#include <stdio.h>

size_t __seltzer_fread(void *buffer, size_t size, size_t count, FILE *stream);

int PLAIN(fgetc)(FILE *stream) {
    unsigned char byte = 0;
    if (__seltzer_fread(&byte, 1, 1, stream) == 0) return EOF;
    return byte;
}

int PLAIN(getc)(FILE *stream) { return PLAIN(fgetc)(stream); }

int PLAIN(getchar)(void) { return PLAIN(fgetc)(stdin); }

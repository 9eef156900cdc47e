// Passes blocks to and from library.c and libc, and calls the library by a pointer.
#include "harness.h"
#include <stdlib.h>
#include <string.h>

void library_free(void *block);
char *library_grow(void *block);
char *library_copy(const char *text);
char *library_kept(void);
int read64(void);
extern int (*const library_table[])(void);

int main(void) {
#ifdef BY_POINTER
    SHOW(library_table[0]());
#else
    char *own = strdup("own"), *path = realpath("/usr/..", NULL);
    SHOW(read64());
    SHOW(library_grow(own)[1]);
    library_free(path);
    library_free(malloc(100000));
    library_free(malloc(40 << 20));
    SHOW(((char *)realloc(library_copy("copy"), 100))[1]);
    free(library_copy("copy"));
    free(realloc(library_kept(), 100));
#endif
}

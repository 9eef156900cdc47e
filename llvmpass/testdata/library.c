// Is linked as it is, beside library-user.c.
#include <stdlib.h>
#include <string.h>

static char *kept;
static int calls;

__attribute__((constructor)) static void construct(void) { kept = strdup("kept"); }

void library_free(void *block) { free(block); }
void *library_grow(void *block) { return realloc(block, 5000); }
char *library_copy(const char *text) { return strdup(text); }
char *library_kept(void) { return kept; }
int read64(void) { return ++calls; }
int (*const library_table[])(void) = {read64};

#include <stddef.h>

/* The static library has the first, and the shared one the second. */
int count_records(const char *text, size_t size);
int read_name(const char *text, size_t size);

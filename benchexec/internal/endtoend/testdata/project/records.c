#include "records.h"

#include <string.h>

int count_records(const char *text, size_t size) {
    if (size < 4 || memcmp(text, "REC1", 4) != 0) return -1;
    return size > 5 && text[4] == 'N' ? read_name(text + 5, size - 5) : 0;
}

#include "records.h"

int read_name(const char *text, size_t size) {
    char name[8];
    size_t length = 0;
    for (; length < size && text[length] != ';'; length++) name[length] = text[length]; // FAULT
    return length > 0 && name[0] == 'x';
}

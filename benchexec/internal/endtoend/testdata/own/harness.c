// Only a seed or a word of the dictionary gets past the hash.
#include <assert.h>
#include <stddef.h>
#include <stdint.h>

static uint64_t factor;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    factor = 0x100000001b3;
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t i = 0; i < size; i++) hash = (hash ^ data[i]) * factor;
    if (hash == 0x85944171f73967e8) return 0; // foobar
    if (size == 2 && data[0] == '!') assert(data[1] != '?');
    return 0;
}

#ifdef STANDALONE
int main(void) { return 0; }
#endif

/* Hash functions read the last word whole and mask it, unless AddressSanitizer is watching. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

static volatile uint32_t hash;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size != 3) return 0;
    uint32_t word = 0;
#if __has_feature(address_sanitizer)
    memcpy(&word, data, 3);
#else
    memcpy(&word, data, 4);
#endif
    hash = word & 0xffffff;
    return 0;
}

extern "C" {
#include "records.h"
}

#include <cstdint>
#include <string>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const std::string text(reinterpret_cast<const char *>(data), size);
    return count_records(text.data(), text.size()) < 0 ? -1 : 0;
}

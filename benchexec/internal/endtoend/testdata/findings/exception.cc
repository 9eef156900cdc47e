// An exception that nothing catches, behind a comparison of strings.
#include <fuzzer/FuzzedDataProvider.h>
#include <map>
#include <stdexcept>
#include <string>
namespace shop {
struct Stock {
  std::map<std::string, int> counts{{"apples", 2}};
  int take(const std::string &name) {
    if (name == "bananas") throw std::out_of_range("none left"); // FAULT
    if (name.empty()) throw std::invalid_argument("no name");
    return counts[name];
  }
};
}
extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  FuzzedDataProvider provider(data, size);
  try {
    shop::Stock().take(provider.ConsumeRandomLengthString());
  } catch (const std::invalid_argument &) {
  }
  return 0;
}

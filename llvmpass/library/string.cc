// The members of std::string that libstdc++ keeps to itself. As a part of the program, they can be followed and inlined.
#include <string>

template class std::basic_string<char>;

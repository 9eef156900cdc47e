/* libstdc++ compares a std::string with a literal only as far as both go. strcmp shows the search the whole literal. */
#include <string.h>

struct string {
    const char *text;
    size_t size;
};

int compare(const struct string *string,
            const char *literal) __asm__("_ZNKSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE7compareEPKc");

int compare(const struct string *string, const char *literal) {
    const int order = strcmp(string->text, literal);
    return order != 0 ? order : string->size > strlen(literal);
}

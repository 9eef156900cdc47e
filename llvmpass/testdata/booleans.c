#include "harness.h"

_Bool yes(void) { return 1; }
_Bool stored;

int main(void) {
    if (stored) return 1;
    if (yes()) return 2;
}

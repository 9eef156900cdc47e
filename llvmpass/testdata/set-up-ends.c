// Its set-up gets to the error function, and then to ENDING.
#include <stdlib.h>

void reach_error(void) {}

__attribute__((constructor)) static void construct(void) {
    reach_error();
    ENDING;
}

#ifdef HARNESS
int LLVMFuzzerTestOneInput(const char *data, size_t size) { return 0; }
#endif

int main(void) { return 0; }

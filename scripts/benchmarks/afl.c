// One execution in each process that AFL++'s fork server starts.
#include "driver.h"

#include <unistd.h>

int main(void) {
    unsigned char input[INPUT_BYTES];
    ssize_t size = read(STDIN_FILENO, input, sizeof input);
    execute(input, size > 0 ? size : 0);
    return 0;
}

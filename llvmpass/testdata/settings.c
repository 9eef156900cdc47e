// Shows the settings of the process, and leaves them changed. The last number is the process.
#include "harness.h"
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static void handle(int number) { (void)number; }

int main(void) {
    struct sigaction action = {.sa_handler = handle}, earlier;
    SHOW(sigaction(SIGTERM, &action, &earlier)), SHOW(earlier.sa_handler != SIG_DFL);
    SHOW(signal(SIGTERM, SIG_IGN) == handle);
    SHOW(uselocale(NULL) == LC_GLOBAL_LOCALE), SHOW(MB_CUR_MAX);
    for (int i = 0; i < 100; i++) {
        locale_t plain = newlocale(LC_NUMERIC_MASK, "C", duplocale(LC_GLOBAL_LOCALE));
        uselocale(uselocale(plain));
        freelocale(plain);
    }
    uselocale(newlocale(LC_ALL_MASK, "C.UTF-8", NULL));
    SHOW(MB_CUR_MAX), SHOW(umask(0777) == 0777);
    SHOW(getpid());
}

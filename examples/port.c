#include <string.h>

int port_of(const char *url) {
    if (strncmp(url, "http://", 7) != 0) return -1;
    const char *digit = strchr(url + 7, ':') + 1;
    int port = 0;
    while (*digit >= '0' && *digit <= '9') port = 10 * port + (*digit++ - '0');
    return port;
}

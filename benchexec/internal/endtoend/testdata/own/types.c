// Each return needs another kind of argument. The divisions fail if the driver makes a bad value.
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef enum { RED, GREEN, BLUE } colour;
enum flag { LOW = 1, HIGH = 8 };
struct node {
    int value;
    struct node *next;
};
typedef struct {
    const int id;
    char name[4];
    const uint8_t *data;
    size_t size;
    struct {
        float weight;
        unsigned bit : 1;
    };
} record;
typedef struct {
    short number;
} * handle;

static int mixed(colour c, enum flag f, bool b, double d, const record *r, struct node list, handle h, const int *items,
                 int count) {
    volatile int zero = 0;
    zero /= c <= BLUE && (f == LOW || f == HIGH);
    zero /= memchr(r->name, 0, sizeof r->name) != NULL;
    if (c == BLUE && f == HIGH && b && d > 1e6) return 1;
    if (r->id == 7 && r->name[0] == 'x' && r->bit) return 2;
    if (r->size > 1 && r->data[1] == 9) return 3;
    if (list.next && list.next->next) return 4;
    if (h->number == -3) return 5;
    if (count > 1 && items[1] == 1234) return 6;
    return 0;
}

int main(void) { return 0; }

#include "shapes.h"

#include <stdlib.h>
#include <string.h>

struct counter { int value; };

counter *counter_new(int start) {
    counter *c = malloc(sizeof *c);
    c->value = start % 100;
    return c;
}
void counter_free(counter *c) { free(c); }
int counter_value(const counter *c) { return c->value; }

int shape_step(counter *c, int by) {
    if (by > 9 || by < 0) return -1;
    c->value += by;
    return 0;
}

void shape_value(struct value *out, short x) {
    out->kind = x > 9 ? KIND_REAL : KIND_WHOLE;
    if (x > 9) out->as.real = x / 4.0;
    else out->as.whole = x - 1;
}

int shape_packet(const struct packet *p) {
    int sum = 0;
    for (int i = 0; i < p->count; i++) sum += p->items[i] > 5;
    return sum;
}

int shape_each(const short v[3], int (*keep)(short, void *), void *context) {
    int kept = 0;
    for (int i = 0; i < 3; i++)
        if (keep(v[i], context)) kept++;
    return kept;
}

size_t shape_span(const char *begin, const char *end) {
    const char *at = begin;
    while (at < end && *at != ' ') at++;
    return at - begin;
}

char *shape_copy(const char *text, size_t *length) {
    if (!text) return NULL;
    *length = strlen(text);
    return memcpy(malloc(*length + 1), text, *length + 1);
}

int shape_flags(struct flags f) { return f.low == 5 && f.high < 0 && f.name[1] == 'k' ? 1 : 0; }

int shape_first(FILE *stream) { return fgetc(stream) == '#' ? 1 : 0; }

/* The member kind is never set. */
struct value shape_garbage(int x) {
    struct value v;
    v.as.whole = x;
    return v;
}

#include <stddef.h>
#include <stdio.h>

typedef struct counter counter;
counter *counter_new(int start);
void counter_free(counter *c);
int counter_value(const counter *c);

enum kind { KIND_WHOLE, KIND_REAL };
struct value {
    enum kind kind;
    union { long whole; double real; } as;
};
struct packet {
    unsigned char count;
    short items[];
};
struct flags { unsigned low : 3; signed high : 4; char name[4]; };

int shape_step(counter *c, int by);
void shape_value(struct value *out, short x);
int shape_packet(const struct packet *p);
int shape_each(const short v[3], int (*keep)(short, void *), void *context);
size_t shape_span(const char *begin, const char *end);
char *shape_copy(const char *text, size_t *length);
int shape_flags(struct flags f);
int shape_first(FILE *stream);
struct value shape_garbage(int x);

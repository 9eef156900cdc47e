// An input passes through a pointer before it is compared.
extern void abort(void);
void reach_error(void) { abort(); }
extern void *__VERIFIER_nondet_pointer(void);

static struct { void *address; } holder;

int main(void) {
    holder.address = __VERIFIER_nondet_pointer();
    if ((unsigned)(unsigned long)holder.address * 2654435761u == 12345u) reach_error();
}

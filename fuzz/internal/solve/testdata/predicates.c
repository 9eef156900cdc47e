// Forty records must each pass a chain of && through calls and pointers, and only a flag sums that up.
extern void abort(void);
void reach_error(void) { abort(); }
extern unsigned __VERIFIER_nondet_uint(void);

struct record { unsigned key, check; };

static int is_marked(const struct record *r) { return r->key % 1024 == 77 && r->key > 100000; }
static int is_sound(const struct record *r) { return is_marked(r) && r->check == (r->key ^ r->key >> 7); }

int main(void) {
    struct record records[40];
    int all = 1;
    for (int i = 0; i < 40; i++) {
        records[i].key = __VERIFIER_nondet_uint();
        records[i].check = __VERIFIER_nondet_uint();
        all &= is_sound(&records[i]);
    }
    if (all) reach_error();
}

/* A circuit that fails only after 12 right inputs in a row. */
extern unsigned char __VERIFIER_nondet_uchar(void);
extern void abort(void);
void reach_error(void) {}

int main(void) {
    unsigned char state = 0;
    unsigned char previous = 0;
    for (;;) {
        const unsigned char input = __VERIFIER_nondet_uchar();
        if (input == previous) abort();
        state = (input ^ previous) == 3 * state + 7 ? state + 1 : 0;
        previous = input;
        if (state == 12) reach_error();
    }
}

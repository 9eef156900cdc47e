/* To the search, a local that was never written is zero or garbage. On a plain build it holds what
 * the call before left in its place. The test defines NEEDED as the one or the other. */
extern int __VERIFIER_nondet_int(void);

static int leave_seven(void) {
    int cell = 7;
    return cell + __VERIFIER_nondet_int();
}

static int read_stale(void) {
    int cell;
    int sum = 0;
    if (cell == 0) sum++;
    if (cell == NEEDED) {
        for (int i = 0; i < 2; i++) sum += i ? 1 : 2;
    }
    return sum;
}

int main(void) {
    if (__VERIFIER_nondet_int() > 0) return 0;
    leave_seven();
    return read_stale();
}

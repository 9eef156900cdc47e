/* The error is reached only if a local that was never written is not what a plain build leaves there. */
extern int __VERIFIER_nondet_int(void);
void reach_error(void) {}

static int leave_seven(void) {
    int cell = 7;
    return cell + __VERIFIER_nondet_int();
}

static void read_stale(void) {
    int cell;
    if (cell == 0) reach_error();
}

int main(void) {
    leave_seven();
    read_stale();
    return 0;
}

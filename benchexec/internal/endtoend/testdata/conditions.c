/* Two tests take both branches, but the conditions need four. */
extern int __VERIFIER_nondet_int(void);

int main(void) {
    int a = __VERIFIER_nondet_int();
    int b = __VERIFIER_nondet_int();
    int c = __VERIFIER_nondet_int();
    int result = 0;
    if (a == 1234 && (b == -77 || c == 100000)) result = 1;
    return result;
}

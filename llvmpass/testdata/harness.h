// What the test programs share. SHOW(x) hands a number to the test, as the operand of a comparison.
#define SHOW(x) show((long long)(x))
static int show(long long x) { return x == 0x5e172e25e172e2; }

int __VERIFIER_nondet_int(void);
void __VERIFIER_assume(int);

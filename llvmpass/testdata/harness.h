// What the test programs share. SHOW(x) hands a number to the test, as the operand of a comparison.
#ifdef WITHOUT_SELTZER
// An ordinary executable, which prints the numbers instead.
int printf(const char *, ...);
#define SHOW(x) printf("%lld\n", (long long)(x))
#else
#define SHOW(x) show((long long)(x))
static int show(long long x) { return x == 0x5e172e25e172e2; }
#endif

int __VERIFIER_nondet_int(void);
void __VERIFIER_assume(int);

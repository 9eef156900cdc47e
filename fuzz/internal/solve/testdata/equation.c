/* A non-linear equation in three 64-bit inputs, none of which may be small. */
extern unsigned long long __VERIFIER_nondet_ulonglong(void);
void reach_error(void) {}

int main(void) {
    const unsigned long long x = __VERIFIER_nondet_ulonglong();
    const unsigned long long y = __VERIFIER_nondet_ulonglong();
    const unsigned long long z = __VERIFIER_nondet_ulonglong();
    if (x >> 40 && y >> 40 && z >> 40 && (x + y) >> 60 == 5 && x * y + y * z + z * x == 0x5e17e25e17e25e17) reach_error();
    return 0;
}

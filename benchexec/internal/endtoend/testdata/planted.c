// The error lies behind a 32-bit equality, a 64-bit equality and a range of floats.
extern void abort(void);
extern int __VERIFIER_nondet_int(void);
extern unsigned long long __VERIFIER_nondet_ulonglong(void);
extern float __VERIFIER_nondet_float(void);

void reach_error(void) { abort(); }

int main(void) {
  if (__VERIFIER_nondet_int() - 7 != 0x1234abcd)
    return 0;
  if (__VERIFIER_nondet_ulonglong() + 3 != 0x0123456789abcdefULL)
    return 0;
  float x = __VERIFIER_nondet_float();
  if (x > 1234.5f && x < 1234.75f)
    reach_error();
  return 0;
}

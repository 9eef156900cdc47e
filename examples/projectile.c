// Throws a ball. The error lies in a narrow range of floating-point inputs: those that hit the window.
extern double __VERIFIER_nondet_double(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);

void reach_error(void) { __assert_fail("0", __FILE__, __LINE__, "reach_error"); }

int main(void) {
  const double gravity = 9.81;
  double forward = __VERIFIER_nondet_double();
  double upward = __VERIFIER_nondet_double();
  if (!(forward > 0 && forward < 50 && upward > 0 && upward < 50))
    return 1;
  double distance = 2 * forward * upward / gravity;
  if (distance > 123.4 && distance < 123.5)
    reach_error();
  return 0;
}

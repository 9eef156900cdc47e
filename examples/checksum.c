// Reads a packet. The error lies behind a magic number, a checksum and a length that is one too long.
extern unsigned __VERIFIER_nondet_uint(void);
extern unsigned char __VERIFIER_nondet_uchar(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);

void reach_error(void) { __assert_fail("0", __FILE__, __LINE__, "reach_error"); }

enum { MAGIC = 0x5E172E50, CAPACITY = 8 };

int main(void) {
  if (__VERIFIER_nondet_uint() != MAGIC)
    return 1;
  unsigned length = __VERIFIER_nondet_uchar();
  if (length > CAPACITY + 1)
    return 2;
  unsigned sum = 1;
  for (unsigned i = 0; i < length; i++)
    sum = 31 * sum + __VERIFIER_nondet_uchar();
  if (__VERIFIER_nondet_uint() != sum)
    return 3;
  if (length > CAPACITY)
    reach_error();
  return 0;
}

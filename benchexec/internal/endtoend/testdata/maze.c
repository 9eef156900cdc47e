// Keeps the paper's analyses busy for thousands of executions.
extern int __VERIFIER_nondet_int(void);
extern unsigned char __VERIFIER_nondet_uchar(void);

int main(void) {
  unsigned hash = 7;
  int score = 0;
  for (int i = 0; i < 6; i++) {
    const int x = __VERIFIER_nondet_int();
    const unsigned char c = __VERIFIER_nondet_uchar();
    if (3 * x + c == 1000 * i + 77) score++;
    if ((c ^ 0x5a) == i) score += 10;
    hash = (hash ^ c) * 16777619U;
  }
  if (score == 2) return 1;
  if (score == 11) return 2;
  if (score > 20) return 3;
  if (hash * hash == 3) return 4; // no square is 3 modulo 4
  return 0;
}

// A search of this program never ends by itself: it has ever more paths, and a branch behind a hash.
extern unsigned __VERIFIER_nondet_uint(void);

int main(void) {
  unsigned long long hash = 1;
  int score = 0;
  for (int round = 0; round < 40; round++) {
    unsigned value = __VERIFIER_nondet_uint();
    if (value == 1000 + round)
      score++;
    else if (value % 7 == 3)
      score--;
    for (int i = 0; i < 4; i++)
      hash = (hash ^ hash >> 29 ^ value) * 0x9e3779b97f4a7c15;
    switch (score) {
    case 2:
      hash++;
      break;
    case 5:
      hash--;
      break;
    case -3:
      return 1;
    }
  }
  if (hash * hash == 2)
    return 2;
  return 0;
}

// Checks a calendar date. Every branch can be reached, so a run ends as soon as it has them all.
extern int __VERIFIER_nondet_int(void);

static int is_leap(int year) {
  if (year % 400 == 0)
    return 1;
  if (year % 100 == 0)
    return 0;
  return year % 4 == 0;
}

static int days_in(int month, int year) {
  switch (month) {
  case 2:
    return is_leap(year) ? 29 : 28;
  case 4:
  case 6:
  case 9:
  case 11:
    return 30;
  default:
    return 31;
  }
}

int main(void) {
  int year = __VERIFIER_nondet_int();
  int month = __VERIFIER_nondet_int();
  int day = __VERIFIER_nondet_int();
  if (year < 1583 || year > 9999)
    return 1;
  if (month < 1 || month > 12)
    return 2;
  if (day < 1 || day > days_in(month, year))
    return 3;
  return 0;
}

/* Twelve different numbers from 1 to 12, tied together by sums and products. */
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) {}

#ifndef WEIGHT
#define WEIGHT 1
#endif

static void assume(int holds) {
    if (!holds) abort();
}

int main(void) {
    int x[12];
    for (int i = 0; i < 12; i++) {
        x[i] = __VERIFIER_nondet_int();
        assume(x[i] >= 1 && x[i] <= 12);
        for (int j = 0; j < i; j++) assume(x[i] != x[j]);
    }
    int wrong = 0;
    wrong |= x[0] * x[5] + x[9] != 85;
    wrong |= x[1] * x[6] - x[10] != -1;
    wrong |= x[2] * x[7] + x[11] != 66;
    wrong |= (x[3] * x[8] - x[4]) * WEIGHT != 8;
    wrong |= x[0] + 2 * x[1] + 3 * x[2] + 5 * x[3] + 7 * x[4] != 129;
    wrong |= x[5] - x[6] + x[7] - x[8] + x[9] - x[10] != 10;
    wrong |= x[4] * x[11] + x[9] * x[10] != 92;
    if (!wrong) reach_error();
    return 0;
}

/* Elements are changed in place, through a row that is an input and a column that is no constant. */
void reach_error(void) {}
unsigned char __VERIFIER_nondet_uchar(void);
enum { ROWS = 7, COLUMNS = 2, MOVES = 8 };

int main(void) {
    int sums[ROWS][COLUMNS] = {0};
    for (int move = 0; move < MOVES; move++) sums[__VERIFIER_nondet_uchar() % ROWS][move % COLUMNS] += 1 << move;
    if (sums[6][0] == 65 && sums[2][0] == 20 && sums[5][1] == 130 && sums[3][1] == 40) reach_error();
    return 0;
}

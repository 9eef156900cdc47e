/* A loop adds up a product of two primes. Only the input at which the approach to it stalls is worth factoring. */
#include "../task.h"

int main(void) {
    int rows = __VERIFIER_nondet_int(), columns = __VERIFIER_nondet_int();
    if (rows < 0 || rows > 9000 || columns < 0 || columns > 9000) return 0;
    long long cubes = 0;
    for (int row = 0; row < rows; row++) cubes += (long long)columns * columns * columns;
    if (cubes == 3001LL * 6007 * 6007 * 6007) reach_error();
    return 0;
}

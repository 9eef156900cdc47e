// Towers of Hanoi with five discs, as branch-free code. A move that breaks a rule spoils the game for good.
extern void abort(void);
void reach_error(void) { abort(); }
extern unsigned char __VERIFIER_nondet_uchar(void);

#define MOVE(from, to)                                                            \
    {                                                                             \
        unsigned char wanted = __VERIFIER_nondet_uchar() & 1, top = from & -from; \
        spoilt |= wanted & (moved | (top == 0) | ((to & (top - 1)) != 0));        \
        moved |= wanted;                                                          \
        from ^= top & -wanted;                                                    \
        to ^= top & -wanted;                                                      \
    }

int main(void) {
    unsigned char left = 127, middle = 0, right = 0, spoilt = 0;
    for (;;) {
        unsigned char moved = 0;
        MOVE(left, middle) MOVE(left, right) MOVE(middle, left) MOVE(middle, right) MOVE(right, left) MOVE(right, middle)
        if ((right == 127) & !spoilt) reach_error();
    }
}

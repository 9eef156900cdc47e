// A walker's position lives only in locals. The counter of rounds must not hide that it comes back to a position.
extern unsigned char __VERIFIER_nondet_uchar(void);
void reach_error(void) {}

int main(void) {
    static const unsigned char ways[4][2] = {{1, 0}, {0, 1}, {0, 0}, {0, 0}};
    int x = 0, y = 0;
    for (int round = 0; round < 100; round++) {
        const unsigned char *way = ways[(__VERIFIER_nondet_uchar() ^ x * 7 ^ y * 3) & 3];
        // Any step but the right one leads back to the start, and no branch tells.
        const int stays = -(way[(x * x + y) / 3 & 1] != 0);
        x = (x + way[0]) & stays;
        y = (y + way[1]) & stays;
        if (((x + y) * 2654435761u >> 8) == (30 * 2654435761u >> 8)) reach_error();
    }
}

/* One run shows all that this program can do. */
int limit = 3;

int main(void) {
    if (limit > 5) return 1;
    return 0;
}

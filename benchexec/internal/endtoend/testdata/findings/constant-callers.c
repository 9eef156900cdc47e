// Correct: each caller of the static function passes an index that exists.
static const int weights[3] = {1, 2, 4};
static int weight(int index) { return index ? weights[index] : 0; }
int total(void) { return weight(0) + weight(2); }

// One fault of each kind, of which FAULT chooses one. Without a choice, the program has none.
#include <limits.h>
#include <stdlib.h>
#include <string.h>
extern int __VERIFIER_nondet_int(void);

enum {
    NONE, HEAP, STACK, GLOBAL, THROUGH_POINTER, BEFORE_START, COPY, STRING, NULL_POINTER, AFTER_FREE, AFTER_RETURN,
    AFTER_SCOPE, ARRAY_SCOPE, ONE_ARM, STEPPED, NEXT_ROUND,
    DOUBLE_FREE, STRAY_FREE, SUM, PRODUCT, NEGATION, QUOTIENT, ZERO, SHIFT,
};

static int table[10];
static int *volatile kept;

static void fill(int *numbers, int count) {
    while (count-- > 0) *numbers++ = count;
}

static void keep_local(void) {
    int local = 1;
    kept = &local;
}

static int misuse_memory(int fault, int n) {
    int local[10] = {0};
    char *block = malloc(10), *large = calloc(5000, 4);
    if (n < 0 || n > 9) n = 9;
    block[n + (fault == HEAP)] = large[19999];
    local[n + (fault == STACK)] = table[n + (fault == GLOBAL)];
    fill(table, n + 1 + (fault == THROUGH_POINTER));
    block[n - (fault == BEFORE_START)] = 1;
    memcpy(block, "0123456789a", n + 1 + (fault == COPY));
    block[9] = fault == STRING;
    n += (int)strlen(block);
    kept = fault == NULL_POINTER ? NULL : local;
    if (fault == AFTER_RETURN) keep_local();
    {
        int inner = 2, varying[n + 1];
        if (fault == AFTER_SCOPE) kept = &inner;
        if (fault == ARRAY_SCOPE) kept = varying;
    }
    n += *kept;
    block = realloc(block, 30);
    block[29] = 0;
    free(block + (fault == STRAY_FREE));
    free(fault == DOUBLE_FREE ? block : large);
    return fault == AFTER_FREE ? block[0] : n;
}

// Each of these faults follows a sound access through the same pointer.
static int access_twice(int fault, int n) {
    int *block = calloc(2, sizeof *block), *cursor = block + 1;
    int sum = *block + *cursor;
    for (int round = 0; round < 2; round++) {
        sum += *cursor;
        if (fault == NEXT_ROUND) cursor++;
    }
    cursor = block + 1;
    sum += *cursor++;
    if (fault == STEPPED) sum += *cursor;
    sum += *block;
    if (fault == ONE_ARM && n == 77) free(block);
    return sum + *block;
}

static int miscalculate(int fault, int n) {
    switch (fault) {
    case SUM: return n % 8 == 5 ? n + 1000 : 0;
    case PRODUCT: return n > 0 && n < 46342 ? n * n : 0;
    case NEGATION: return -n;
    case QUOTIENT: return n < 0 ? INT_MIN / n : 0;
    case ZERO: return 100 / (n ^ 123456);
    case SHIFT: return n >= 0 && n <= 32 ? 1u << n : 0;
    default: return n > 0 ? (int)((unsigned)n * 77u) / n : n + 1;
    }
}

int main(void) {
    const int n = __VERIFIER_nondet_int();
    return misuse_memory(FAULT, n) ^ access_twice(FAULT, n) ^ miscalculate(FAULT, n);
}

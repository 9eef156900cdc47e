#include "harness.h"

int nowhere(int);
double neither(void);
extern int absent[];

int main(void) { SHOW(nowhere(1)), SHOW(neither()), SHOW(absent[2]++); }

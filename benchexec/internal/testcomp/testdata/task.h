/* What the test programs have in common. */
void reach_error(void) {}
void abort(void);
char __VERIFIER_nondet_char(void);
int __VERIFIER_nondet_int(void);
long long __VERIFIER_nondet_longlong(void);
double __VERIFIER_nondet_double(void);
void __VERIFIER_nondet_memory(void *block, __SIZE_TYPE__ size);
void __VERIFIER_assume(int holds);

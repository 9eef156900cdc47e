/* The functions of a harness for KLEE. Seltzer's driver defines them. */
#ifndef SELTZER_KLEE_H
#define SELTZER_KLEE_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>

void klee_make_symbolic(void *object, size_t size, const char *name);
int klee_int(const char *name);
/* Returns a value from begin up to, but without, end. */
int klee_range(int begin, int end, const char *name);
void klee_assume(uintptr_t holds);
__attribute__((noreturn)) void klee_abort(void);
__attribute__((noreturn)) void klee_silent_exit(int status);

#define klee_assert(holds) assert(holds)

#endif

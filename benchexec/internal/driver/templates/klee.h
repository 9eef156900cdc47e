/* The functions of a harness for KLEE. Seltzer's driver defines them. */
#ifndef SELTZER_KLEE_H
#define SELTZER_KLEE_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

void klee_make_symbolic(void *object, size_t size, const char *name);
int klee_int(const char *name);
/* Returns a value from begin up to, but without, end. */
int klee_range(int begin, int end, const char *name);
/* Returns a value below count. */
uintptr_t klee_choose(uintptr_t count);
void klee_assume(uintptr_t holds);
void klee_check_memory_access(const void *address, size_t size);
__attribute__((noreturn)) void klee_report_error(const char *file, int line, const char *message, const char *suffix);
__attribute__((noreturn)) void klee_abort(void);
__attribute__((noreturn)) void klee_silent_exit(int status);

unsigned klee_is_symbolic(uintptr_t value);
unsigned klee_is_replay(void);
float klee_get_valuef(float value);
double klee_get_valued(double value);
long klee_get_valuel(long value);
long long klee_get_valuell(long long value);
int32_t klee_get_value_i32(int32_t value);
int64_t klee_get_value_i64(int64_t value);
int klee_get_errno(void);

void klee_prefer_cex(void *object, uintptr_t holds);
void klee_posix_prefer_cex(void *object, uintptr_t holds);
void klee_mark_global(void *object);
void klee_set_forking(unsigned enable);
void klee_warning(const char *message);
void klee_warning_once(const char *message);
void klee_print_expr(const char *message, ...);
void klee_print_range(const char *name, int value);
void klee_stack_trace(void);
void klee_open_merge(void);
void klee_close_merge(void);

#ifdef __cplusplus
}
#endif

#define klee_assert(holds) assert(holds)

#endif

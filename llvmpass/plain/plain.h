/* Plain C versions of library functions and intrinsics. The tracing build calls PLAIN(name) in place of name, and
 * so can follow the input through it. They hold no goals and no sites.
 *
 * Each works on the whole stretch of bytes that depends on the input, and chooses by ?: where it could stop.
 * The pass merges those choices, so that one traced run stands for every length and position. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PLAIN(name) __seltzer_plain_##name

/* Longer strings are left to libc, as each byte costs the log several steps. */
enum { LONGEST_TEXT = 512 };

/* The runtime's symbolic_memory.c explains these. */
size_t __seltzer_symbolic_extent(const void *text, size_t limit);
int __seltzer_symbolic_varies(const void *address, size_t size);
uint64_t __seltzer_symbolic_present(uint64_t value);

#define EXTENT(text) __seltzer_symbolic_extent(text, LONGEST_TEXT)
#define PRESENT(value) __seltzer_symbolic_present(value)

/* Libc has the last word, so a case that the plain version leaves out costs only its expression. A test
 * defines this otherwise. */
#ifndef CHECKED
#define CHECKED(plain, real) (PRESENT(plain) == (uint64_t)(real) ? (plain) : (real))
#endif

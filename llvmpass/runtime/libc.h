/* Stand-ins for the functions of libc whose effects a reset can undo. Each spares the run a fork. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

enum { STEPS_PER_LIBC_CALL = 16, STEPS_PER_SYSTEM_CALL = 200, SPARE_DESCRIPTOR = 100 };

/* libc.c */
static void keep_locale(void);
static void keep_libc(void);
static void reset_libc(void);
static void hand_libc_over(void);
_Noreturn void __seltzer_exit(int status);

/* signals.c */
static void forget_signals(void);
static void hand_signals_over(void);

/* undo.c */
static void undo_calls(void);
static void load_locale(void);

/* memory_files.c */
struct memory_file {
    char name[NAME_MAX + 1]; /* empty for a file that has none */
    int holder;              /* a descriptor that outlasts the run, or 0 */
    int opened;              /* the program's descriptor, which shares the holder's position, or -1 */
    const uint8_t *given;    /* the bytes of the input, if it holds those */
};
static bool keeps_files_in_memory(void);
static struct memory_file *find_memory_file(const char *path);
static bool is_named_memory_file(int descriptor);
static void reset_memory_files(void);
static void make_files_real(void);
static int open_in_memory(const char *path, int flags);
static int open_nameless(void);
static void forget_descriptor(int descriptor);
static const uint8_t *given_bytes_at(int descriptor, FILE *stream);

/* glibc's own names for what the runtime interposes. */
FILE *_IO_fopen(const char *path, const char *mode);
int _IO_fclose(FILE *stream);
ssize_t __read(int descriptor, void *buffer, size_t size);

/* files.c */
static void keep_files(void);
static void reset_files(void);
static void open_kept_streams(void);
static bool is_open_descriptor(int descriptor);

/* streams.c */
static void prepare_streams(void);
static void keep_streams(void);
static void reset_streams(void);
static void hand_streams_over(void);
static bool is_standard(const FILE *stream);
static int close_standard(FILE *stream);
static bool has_given_input(void);
static void make_input_real(void);
static ssize_t read_input(void *buffer, size_t size);
static bool has_read_standard_input(void);

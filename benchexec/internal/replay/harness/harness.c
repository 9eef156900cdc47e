// Serves tests to a plain build of a program, as the validators' harnesses do: one process for
// each test, which ends where its values run out. The input functions follow this text.
//
// Of libc it calls only syscall(), because programs define their own read, abort or malloc. Only to
// read values as TestCov does it calls more. exchange.go mirrors the structures.
//
// With OBSERVED, observe.c follows too.
#include <sys/syscall.h>

typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;
typedef __UINTPTR_TYPE__ address;

long syscall(long number, ...);
char *fgets(char *line, int size, void *stream);
double strtod(const char *text, char **end);
extern void *stdin;

enum { EXCHANGE_FD = 3, COMMAND_FD = 4, STATUS_FD = 5 };
enum { SPELLING_UNREADABLE = 0, SPELLING_INTEGER = 1 };
// Calls further out than this rarely tell two reads apart, and deep recursion must stay cheap.
enum { CONTEXT_DEPTH = 16, LARGEST_FRAME = 8 << 20 };
enum { MOST_FRAMES = 64 };
enum stage { NOT_BEGUN, BEGUN, OUT_OF_VALUES, REJECTED, ERROR_REACHED, INPUT_OVERWRITTEN, HUNG };

// The exchange file holds a header, then its values, its reads, its ranges, and a byte for each goal.
struct header {
    u32 value_count, range_count, goal_count;
    u32 by_context; // the values are sorted by context, and each goes to a call in that context
    u32 milliseconds, stop_at_error;
    u32 read_count, misread, error_reached, error_site;
    u32 from_stdin; // each value is a line of standard input
    u32 saved;      // the test came to a point at which TestCov saves its coverage
    u32 stage;

    // For observe.c.
    u32 shows_output, serves, checks_leaks;
    u32 signal, has_address, frame_count;
    u32 bad_call; // the program has called an address at which there is no code
    u64 fault_address, stack_pointer;
    u64 frames[MOST_FRAMES]; // the stack at the signal, or where the test ended
};

struct value {
    u64 low, high;
    double number;
    u32 spelling, context;
    u32 taken; // in the first value of a context: how many of that context were read
    u32 padding;
};

struct read {
    u32 value, kind, site, context;
};

// The code from this offset up to the next range's belongs to a call site, or to none if site is 0.
struct range {
    u32 offset, site;
};

extern const char __executable_start[], __etext[];

static struct header *header;
static struct value *values;
static struct read *reads;
static const struct range *ranges;
static unsigned char *goals;

// A normal exit calls this too, and _exit() does not.
__attribute__((destructor(101))) void __seltzer_save(void) {
    if (header) header->saved = 1;
}

__attribute__((noreturn)) static void leave(long status) {
    __seltzer_save();
    for (;;) syscall(SYS_exit_group, status);
}

#ifdef OBSERVED
static void record_stack(void);
static void end_set_up(void);
#else
static void record_stack(void) {}
static void end_set_up(void) {}
#endif

__attribute__((noreturn)) static void stop(enum stage why) {
    header->stage = why;
    record_stack();
    leave(1);
}

static void begin_test(void) {
    const long readable_writable = 3, shared = 1, from_end = 2, cpu_timer = 2;
    const long size = syscall(SYS_lseek, EXCHANGE_FD, 0L, from_end);
#ifdef SYS_mmap2
    header = (struct header *)syscall(SYS_mmap2, 0L, size, readable_writable, shared, EXCHANGE_FD, 0L);
#else
    header = (struct header *)syscall(SYS_mmap, 0L, size, readable_writable, shared, EXCHANGE_FD, 0L);
#endif
    values = (struct value *)(header + 1);
    reads = (struct read *)(values + header->value_count);
    ranges = (const struct range *)(reads + header->value_count);
    goals = (unsigned char *)(ranges + header->range_count);
    header->stage = BEGUN;
    syscall(SYS_close, EXCHANGE_FD);
    const long timer[4] = {0, 0, (long)(header->milliseconds / 1000), (long)(header->milliseconds % 1000) * 1000};
    syscall(SYS_setitimer, cpu_timer, timer, 0L);
}

// Returns, and so runs the program, in a new process for each byte that arrives.
static void serve(void) {
    char command = 0;
    while (syscall(SYS_read, COMMAND_FD, &command, 1L) == 1) {
        const long child = syscall(SYS_fork);
        if (child == 0) {
            syscall(SYS_close, COMMAND_FD);
            syscall(SYS_close, STATUS_FD);
            return;
        }
        int status = 0;
        if (child < 0 || syscall(SYS_wait4, child, &status, 0L, 0L) != child) leave(1);
        syscall(SYS_write, STATUS_FD, &status, sizeof status);
    }
    leave(0);
}

#ifndef OBSERVED
__attribute__((constructor(101))) static void start(void) {
    serve();
    begin_test();
}
#endif

static u32 site_at(address offset) {
    u32 low = 0, high = header->range_count;
    while (low < high) {
        const u32 middle = (low + high) / 2;
        if (ranges[middle].offset <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low == 0 ? 0 : ranges[low - 1].site;
}

// Finds the innermost call site and a hash of those around it. At -O0 every function of the
// program has a frame pointer, so the walk ends at the first caller that is not one of them.
static struct read locate(void) {
    struct read found = {0, 0, 0, 0};
    const address *frame = __builtin_frame_address(0);
    for (int depth = 0; header->range_count > 0 && depth < CONTEXT_DEPTH; depth++) {
        if (frame[1] <= (address)__executable_start || frame[1] > (address)__etext) break;
        const u32 site = site_at(frame[1] - 1 - (address)__executable_start);
        if (found.site == 0) found.site = site;
        if (site != 0) found.context = found.context * 16777619U ^ site;
        if (frame[0] <= (address)frame || frame[0] - (address)frame > LARGEST_FRAME) break;
        frame = (const address *)frame[0];
    }
    return found;
}

static u32 next_in_context(u32 context) {
    u32 low = 0, high = header->value_count;
    while (low < high) {
        const u32 middle = (low + high) / 2;
        if (values[middle].context < context)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == header->value_count) leave(1);
    const u32 next = low + values[low].taken++;
    if (next >= header->value_count || values[next].context != context) leave(1);
    return next;
}

// Takes whatever the program has left of the next line. If that is no number, the test ends: TestCov
// stops too, or goes on with a value that nothing has set.
static const struct value *take_line(int is_real) {
    static char line[3000]; // as in TestCov
    static struct value value;
    if (!fgets(line, sizeof line, stdin)) leave(1);
    char *start = line + (line[0] == '-'), *end = start;
    if (is_real) {
        value.number = strtod(line, &end);
    } else {
        for (value.low = 0; '0' <= *end && *end <= '9'; end++) value.low = 10 * value.low + (*end - '0');
        if (start > line) value.low = -value.low;
        value.high = start > line && value.low ? ~(u64)0 : 0;
    }
    if (end <= start || (*end != '\n' && *end != '\0')) leave(1);
    return &value;
}

static const struct value *take(u32 kind, int is_real) {
    if (header->from_stdin) return take_line(is_real);
    struct read read = locate();
    if (header->read_count == 0) end_set_up();
    if (header->read_count >= header->value_count) stop(OUT_OF_VALUES);
    read.kind = kind;
    read.value = header->by_context ? next_in_context(read.context) : header->read_count;
    const struct value *value = &values[read.value];
    if (value->spelling == SPELLING_UNREADABLE) stop(OUT_OF_VALUES);
    if (!is_real && value->spelling != SPELLING_INTEGER) {
        header->misread = 1;
        stop(OUT_OF_VALUES);
    }
    reads[header->read_count++] = read;
    return value;
}

void __seltzer_goal(unsigned goal) {
    if (header && goal < header->goal_count) goals[goal] = 1;
}

void __seltzer_error(void) {
    if (!header->error_reached) header->error_site = locate().site;
    header->error_reached = 1;
    if (header->stop_at_error) leave(1);
}

// The program's own definition of any of the following wins.
#define WEAK __attribute__((weak))

WEAK void __VERIFIER_assume(int holds) {
    if (!holds) stop(REJECTED);
}

WEAK void __VERIFIER_nondet_memory(unsigned char *block, __SIZE_TYPE__ size) {
    const u32 untyped = 0;
    for (__SIZE_TYPE__ i = 0; i < size; i++) block[i] = take(untyped, 0)->low;
}

#define INTEGER_INPUT(name, type, kind)                                                                                \
    WEAK type name(void) { return (type)take(kind, 0)->low; }
#define REAL_INPUT(name, type, kind)                                                                                   \
    WEAK type name(void) { return (type)take(kind, 1)->number; }
#define WIDE_INPUT(name, type, kind)                                                                                   \
    WEAK type name(void) {                                                                                             \
        const struct value *value = take(kind, 0);                                                                     \
        return (type)value->high << 64 | value->low;                                                                   \
    }
#define ERROR_FUNCTION(name)                                                                                           \
    WEAK void name(void) {                                                                                             \
        __seltzer_error();                                                                                             \
        stop(ERROR_REACHED);                                                                                           \
    }

/* The runtime's machine part for x86-64: where its regions lie, and how it changes stacks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Fixed addresses make a run that compares or hashes pointers repeat itself in every process. */
#define STACK_ADDRESS 0x200000000000u
#define ARENA_ADDRESS 0x300000000000u
#define ARENA_BYTES (1ull << 33)
/* Past this size malloc is sure to fail when a test is replayed. */
#define LARGEST_BLOCK (1ull << 40)
/* Up to this size it is sure to succeed. */
#define LARGEST_GIANT (1ull << 31)

/* In the context that a signal handler gets. */
#define INSTRUCTION_REGISTER REG_RIP
#define STACK_REGISTER REG_RSP

/* A va_list. The first arguments of each class lie where the callee has saved the registers. */
struct argument_list {
    uint32_t integer_offset, float_offset;
    const uint8_t *stack, *registers;
};

static inline const uint8_t *next_argument(struct argument_list *list, bool is_integer, bool is_float, uint32_t size) {
    enum {
        WORD = 8,
        VECTOR = 16,
        INTEGER_REGISTERS_END = 6 * WORD,
        FLOAT_REGISTERS_END = INTEGER_REGISTERS_END + 8 * VECTOR
    };
    const uint32_t padded = (size + WORD - 1) / WORD * WORD;
    if (is_integer && list->integer_offset + padded <= INTEGER_REGISTERS_END)
        return list->registers + (list->integer_offset += padded) - padded;
    if (is_float && size <= WORD && list->float_offset < FLOAT_REGISTERS_END)
        return list->registers + (list->float_offset += VECTOR) - VECTOR;
    if ((is_integer || is_float) && size == VECTOR) list->stack += (uintptr_t)list->stack % VECTOR;
    return (list->stack += padded) - padded;
}

/* The registers that a callee must keep, the stack pointer and the return address. */
typedef struct {
    uintptr_t registers[8];
} machine_context;

/* Like setjmp and longjmp, but at a fraction of their cost and free to change stacks. */
__attribute__((returns_twice)) int seltzer_save(machine_context *context);
_Noreturn void seltzer_resume(const machine_context *context);
_Noreturn void seltzer_call_on_stack(void (*function)(void), void *top);

static inline char *saved_stack_pointer(const machine_context *context) { return (char *)context->registers[6]; }

__asm__(".text\n"
        "seltzer_save:\n"
        "  mov %rbx, 0(%rdi); mov %rbp, 8(%rdi); mov %r12, 16(%rdi)\n"
        "  mov %r13, 24(%rdi); mov %r14, 32(%rdi); mov %r15, 40(%rdi)\n"
        "  lea 8(%rsp), %rax; mov %rax, 48(%rdi)\n"
        "  mov (%rsp), %rax; mov %rax, 56(%rdi)\n"
        "  xor %eax, %eax; ret\n"
        "seltzer_resume:\n"
        "  mov 0(%rdi), %rbx; mov 8(%rdi), %rbp; mov 16(%rdi), %r12\n"
        "  mov 24(%rdi), %r13; mov 32(%rdi), %r14; mov 40(%rdi), %r15\n"
        "  mov 48(%rdi), %rsp; mov $1, %eax; jmp *56(%rdi)\n"
        "seltzer_call_on_stack:\n"
        "  mov %rsi, %rsp; xor %ebp, %ebp; call *%rdi; ud2\n");

/* The runtime's machine part for i386: where its regions lie, and how it changes stacks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Fixed addresses make a run that compares or hashes pointers repeat itself in every process.
 * These are free both natively and under qemu-i386, which maps libraries from 0x40000000 on. */
#define STACK_ADDRESS 0xb0000000u
#define ARENA_ADDRESS 0x80000000u
#define ARENA_BYTES 0x2f000000u
/* Past this size malloc is sure to fail when a test is replayed. */
#define LARGEST_BLOCK 0x7fffffffu
/* Up to this size it is sure to succeed. */
#define LARGEST_GIANT (1u << 30)

/* In the context that a signal handler gets. */
#define INSTRUCTION_REGISTER REG_EIP
#define STACK_REGISTER REG_ESP

/* A va_list. All arguments lie on the stack. */
struct argument_list {
    const uint8_t *stack;
};

static inline const uint8_t *next_argument(struct argument_list *list, bool is_integer, bool is_float, uint32_t size) {
    (void)is_integer;
    (void)is_float;
    const uint32_t padded = (size + sizeof(uint32_t) - 1) / sizeof(uint32_t) * sizeof(uint32_t);
    return (list->stack += padded) - padded;
}

/* The registers that a callee must keep, the stack pointer and the return address. */
typedef struct {
    uintptr_t registers[6];
} machine_context;

/* Like setjmp and longjmp, but at a fraction of their cost and free to change stacks. */
__attribute__((returns_twice)) int seltzer_save(machine_context *context);
_Noreturn void seltzer_resume(const machine_context *context);
_Noreturn void seltzer_call_on_stack(void (*function)(void), void *top);

static inline char *saved_stack_pointer(const machine_context *context) { return (char *)context->registers[4]; }

__asm__(".text\n"
        "seltzer_save:\n"
        "  mov 4(%esp), %ecx\n"
        "  mov %ebx, 0(%ecx); mov %ebp, 4(%ecx); mov %esi, 8(%ecx); mov %edi, 12(%ecx)\n"
        "  lea 4(%esp), %eax; mov %eax, 16(%ecx)\n"
        "  mov (%esp), %eax; mov %eax, 20(%ecx)\n"
        "  xor %eax, %eax; ret\n"
        "seltzer_resume:\n"
        "  mov 4(%esp), %ecx\n"
        "  mov 0(%ecx), %ebx; mov 4(%ecx), %ebp; mov 8(%ecx), %esi; mov 12(%ecx), %edi\n"
        "  mov 16(%ecx), %esp; mov $1, %eax; jmp *20(%ecx)\n"
        "seltzer_call_on_stack:\n"
        "  mov 4(%esp), %eax; mov 8(%esp), %esp; xor %ebp, %ebp; call *%eax; ud2\n");

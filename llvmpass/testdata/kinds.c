#include "harness.h"

#define READ(type, name) extern type __VERIFIER_nondet_##name(void); SHOW(__VERIFIER_nondet_##name());
void __VERIFIER_nondet_memory(void *, __SIZE_TYPE__);

int main(void) {
    READ(_Bool, bool) READ(char, char) READ(unsigned char, uchar) READ(short, short) READ(unsigned short, ushort)
    READ(int, int) READ(unsigned, uint) READ(unsigned, unsigned) READ(long long, longlong)
    READ(unsigned long long, ulonglong) READ(unsigned char, u8) READ(unsigned short, u16) READ(unsigned, u32)
    READ(unsigned char, unsigned_char) READ(unsigned, unsigned_int) READ(long long, loff_t)
    READ(unsigned short, known_by_its_type) READ(long, long) READ(unsigned long, ulong) READ(__SIZE_TYPE__, size_t)
    READ(unsigned long, pthread_t)
    unsigned char bytes[2];
    __VERIFIER_nondet_memory(bytes, 2);
    SHOW(bytes[0]), SHOW(bytes[1]);
}

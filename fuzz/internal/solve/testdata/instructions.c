// A sample of C for each of LLVM's instructions, and for each intrinsic that clang emits for C. The first
// argument names what the sample compiles to. The solver must see the inputs a, b, x and y in the result of
// each sample that is FOLLOWED, and in the path through each that DECIDES. It is BLIND to the others.
#include <stdarg.h>

typedef unsigned long long word;
typedef int vector __attribute__((vector_size(16)));
struct pair { word first, second; };

static struct pair pair_of(word a, word b) { return (struct pair){a, b}; }
static word same(word a) { return a; }
static word table[4] = {11, 22, 33, 44};

FOLLOWED(ret call alloca load store, return same(a))
DECIDES(br, if (a > b) return same(1); return 2)
DECIDES(switch, switch (a) { case 5: return same(1); default: return 2; })
DECIDES(indirectbr, static void *labels[] = {&&one, &&two}; goto *labels[a & 1]; one: return 1; two: return 2)
DECIDES(unreachable, if (a == 0) __builtin_unreachable(); return 1)
FOLLOWED(phi, return a > 5 && b > 5)
FOLLOWED(select icmp, return a > b ? 3 : 4)
FOLLOWED(getelementptr, return table[a & 3])
FOLLOWED(extractvalue, return pair_of(1, b).second)

FOLLOWED(add, return a + 3)
FOLLOWED(sub, return 3 - a)
FOLLOWED(mul, return a * 3)
FOLLOWED(udiv, return a / 3)
FOLLOWED(sdiv, return (long long)a / 3)
FOLLOWED(urem, return a % 3)
FOLLOWED(srem, return (long long)a % 3)
FOLLOWED(shl, return a << 3)
FOLLOWED(lshr, return a >> 3)
FOLLOWED(ashr, return (long long)a >> 3)
FOLLOWED(and, return a & 6)
FOLLOWED(or, return a | 6)
FOLLOWED(xor, return a ^ 6)
FOLLOWED(trunc zext, return (unsigned char)a)
FOLLOWED(sext, return (short)a)

FOLLOWED(fneg fptosi, return (long long)-x)
FOLLOWED(fadd fptoui, return x + 3)
FOLLOWED(fsub, return x - 3)
FOLLOWED(fmul, return x * 3)
FOLLOWED(fdiv, return x / 3)
FOLLOWED(fcmp, return x < y)
FOLLOWED(uitofp, return a * 0.75)
FOLLOWED(sitofp, return (int)a * 0.75)
FOLLOWED(fptrunc fpext, return (float)x * 0.75)
FOLLOWED(bitcast, return __builtin_signbit(x))

FOLLOWED(atomicrmw fence, __atomic_fetch_add(&a, 3, __ATOMIC_SEQ_CST); __sync_synchronize(); return a)
FOLLOWED(cmpxchg, word cell = 5; return __sync_bool_compare_and_swap(&cell, a, 7))

// An address has no expression, and neither has a vector.
BLIND(inttoptr ptrtoint, char *address = (char *)a; return (word)(address + 1))
BLIND(insertelement shufflevector extractelement, vector v = {a, 1, 2, 3}; return __builtin_shufflevector(v, v, 1, 0)[1])

FOLLOWED(llvm.abs, return __builtin_abs(a))
FOLLOWED(llvm.bswap, return __builtin_bswap64(a))
FOLLOWED(llvm.bitreverse, return __builtin_bitreverse32(a))
FOLLOWED(llvm.ctpop, return __builtin_popcountll(a))
FOLLOWED(llvm.ctlz, return __builtin_clzll(a))
FOLLOWED(llvm.cttz, return __builtin_ctzll(a))
FOLLOWED(llvm.fshl, return __builtin_rotateleft32(a, b))
FOLLOWED(llvm.fshr, return __builtin_rotateright64(a, b))
FOLLOWED(llvm.sadd, int sum; return __builtin_sadd_overflow(a, b, &sum))
FOLLOWED(llvm.uadd, word sum; return __builtin_add_overflow(a, b, &sum))
FOLLOWED(llvm.ssub, int rest; __builtin_ssub_overflow(a, b, &rest); return rest)
FOLLOWED(llvm.usub, word rest; return __builtin_sub_overflow(a, b, &rest))
FOLLOWED(llvm.smul, int product; return __builtin_smul_overflow(a, b, &product))
FOLLOWED(llvm.umul, word product; __builtin_mul_overflow(a, b, &product); return product)
FOLLOWED(llvm.smax, return __builtin_elementwise_max((long long)a, (long long)b))
FOLLOWED(llvm.smin, return __builtin_elementwise_min((long long)a, (long long)b))
FOLLOWED(llvm.umax, return __builtin_elementwise_max(a, b))
FOLLOWED(llvm.umin, return __builtin_elementwise_min(a, b))

FOLLOWED(llvm.memcpy, word copy; __builtin_memcpy(&copy, &a, 8); return copy)
FOLLOWED(llvm.memmove, word copy; __builtin_memmove(&copy, &a, 8); return copy)
FOLLOWED(llvm.memset, word copy; __builtin_memset(&copy, a, 8); return copy)
FOLLOWED(llvm.stacksave llvm.stackrestore, word row[same(2)]; row[1] = a; return row[1])
FOLLOWED(llvm.threadlocal, static _Thread_local word own; own = a; return own)
FOLLOWED(llvm.va_start llvm.va_copy llvm.va_end,
         va_list given, copy; va_start(given, y); va_copy(copy, given); a = va_arg(copy, word); va_end(copy); return a)
FOLLOWED(llvm.prefetch llvm.assume, __builtin_prefetch(table); __builtin_assume(a > 0); return a)
DECIDES(llvm.trap llvm.debugtrap, if (a == 0) { __builtin_debugtrap(); __builtin_trap(); } return 1)

FOLLOWED(llvm.fabs, return __builtin_fabs(x))
FOLLOWED(llvm.copysign, return (long long)__builtin_copysign(3, x))
FOLLOWED(llvm.is, return __builtin_isnormal(x))
FOLLOWED(llvm.floor, return __builtin_floor(x))
FOLLOWED(llvm.ceil, return __builtin_ceil(x))
FOLLOWED(llvm.trunc, return __builtin_trunc(x))
FOLLOWED(llvm.round, return __builtin_round(x))
FOLLOWED(llvm.rint, return __builtin_rint(x))
FOLLOWED(llvm.nearbyint, return __builtin_nearbyint(x))
FOLLOWED(llvm.minnum, return __builtin_fmin(x, y))
FOLLOWED(llvm.maxnum, return __builtin_fmax(x, y))
// SMT has fma, but the expressions have no operation on three floats.
BLIND(llvm.fma, return __builtin_fma(x, y, 3))

// These tell of the machine or the compiler, and not of the input.
BLIND(llvm.objectsize, char *start = (char *)table; return __builtin_object_size(start, 0))
BLIND(llvm.frameaddress llvm.returnaddress, return __builtin_frame_address(0) == __builtin_return_address(0))

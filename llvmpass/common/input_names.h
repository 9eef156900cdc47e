/* What __VERIFIER_nondet_ followed by each name returns. A test holds Go's input.Types to this table. */
#pragma once
#include "numbers.h"

static const struct {
    const char *names; /* each between spaces */
    enum kind ilp32, lp64;
} input_names[] = {
    {" bool _Bool ", KIND_BOOL, KIND_BOOL},
    {" char schar s8 ", KIND_INT8, KIND_INT8},
    {" uchar unsigned_char u8 ", KIND_UINT8, KIND_UINT8},
    {" short s16 ", KIND_INT16, KIND_INT16},
    {" ushort unsigned_short u16 ", KIND_UINT16, KIND_UINT16},
    {" int s32 ", KIND_INT32, KIND_INT32},
    {" uint unsigned unsigned_int u32 U32 ", KIND_UINT32, KIND_UINT32},
    {" long ", KIND_INT32, KIND_INT64},
    {" ulong unsigned_long size_t sector_t pthread_t pointer ", KIND_UINT32, KIND_UINT64},
    {" longlong loff_t s64 ", KIND_INT64, KIND_INT64},
    {" ulonglong u64 ", KIND_UINT64, KIND_UINT64},
    {" int128 ", KIND_HIGH_INT128, KIND_HIGH_INT128},
    {" uint128 ", KIND_HIGH_UINT128, KIND_HIGH_UINT128},
    {" float ", KIND_FLOAT32, KIND_FLOAT32},
    {" double ", KIND_FLOAT64, KIND_FLOAT64},
};

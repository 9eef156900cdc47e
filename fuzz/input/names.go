package input

import "strings"

// Type is what an input function returns.
type Type struct {
	C           string // as a C program spells it
	ILP32, LP64 Kind   // for a 128-bit integer, that of its high half
}

// Types is keyed by what follows __VERIFIER_nondet_ in a function's name. A test holds the pass's table to it.
var Types = func() map[string]Type {
	types := map[string]Type{}
	for names, t := range map[string]Type{
		"bool _Bool":                         {"_Bool", Bool, Bool},
		"char schar s8":                      {"signed char", Int8, Int8},
		"uchar unsigned_char u8":             {"unsigned char", Uint8, Uint8},
		"short s16":                          {"short", Int16, Int16},
		"ushort unsigned_short u16":          {"unsigned short", Uint16, Uint16},
		"int s32":                            {"int", Int32, Int32},
		"uint unsigned unsigned_int u32 U32": {"unsigned", Uint32, Uint32},
		"long":                               {"long", Int32, Int64},
		"ulong unsigned_long size_t":         {"unsigned long", Uint32, Uint64},
		"sector_t pthread_t pointer":         {"unsigned long", Uint32, Uint64},
		"longlong loff_t s64":                {"long long", Int64, Int64},
		"ulonglong u64":                      {"unsigned long long", Uint64, Uint64},
		"int128":                             {"unsigned __int128", HighInt128, HighInt128},
		"uint128":                            {"unsigned __int128", HighUint128, HighUint128},
		"float":                              {"float", Float32, Float32},
		"double":                             {"double", Float64, Float64},
	} {
		for name := range strings.FieldsSeq(names) {
			types[name] = t
		}
	}
	return types
}()

// Package lib32 holds what is particular to the ILP32 data model.
package lib32

import "embed"

// PointerBits is the width of a pointer and of a long.
const PointerBits = 32

// Flags selects the data model in clang and gcc.
var Flags = []string{"-m32"}

// Machine holds machine/machine.h, the part of the runtime that is written for one processor.
//
//go:embed machine
var Machine embed.FS

// Package lib64 holds what is particular to the LP64 data model.
package lib64

import "embed"

// PointerBits is the width of a pointer and of a long.
const PointerBits = 64

// Flags selects the data model in clang and gcc.
var Flags = []string{"-m64"}

// Machine holds machine/machine.h, the part of the runtime that is written for one processor.
//
//go:embed machine
var Machine embed.FS

package llvmpass

import (
	"fmt"
	"strings"
)

// DataModel names the widths of C's int, long and pointers.
type DataModel string

// The data models of the competition.
const (
	ILP32 DataModel = "ILP32"
	LP64  DataModel = "LP64"
)

// ParseDataModel reads the name of a data model, in any case.
func ParseDataModel(name string) (DataModel, error) {
	model := DataModel(strings.ToUpper(strings.TrimSpace(name)))
	if model != ILP32 && model != LP64 {
		return "", fmt.Errorf("unknown data model %q (use ILP32 or LP64)", name)
	}
	return model, nil
}

// Flags returns the flags with which clang and gcc build for the data model.
func (m DataModel) Flags() []string {
	if m == ILP32 {
		return []string{"-m32"}
	}
	return []string{"-m64"}
}

// PointerBits is the width of a pointer and of a long.
func (m DataModel) PointerBits() int {
	if m == ILP32 {
		return 32
	}
	return 64
}

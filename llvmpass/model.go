package llvmpass

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"seltzer/lib32"
	"seltzer/lib64"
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
	if model := DataModel(strings.ToUpper(strings.TrimSpace(name))); model.validate() == nil {
		return model, nil
	}
	return "", DataModel(name).validate()
}

func (m DataModel) validate() error {
	if m != ILP32 && m != LP64 {
		return fmt.Errorf("unknown data model %q (use ILP32 or LP64)", string(m))
	}
	return nil
}

// Flags returns the flags with which clang and gcc build for the data model.
func (m DataModel) Flags() []string {
	if m == ILP32 {
		return slices.Clone(lib32.Flags)
	}
	return slices.Clone(lib64.Flags)
}

// PointerBits is the width of a pointer and of a long.
func (m DataModel) PointerBits() int {
	if m == ILP32 {
		return lib32.PointerBits
	}
	return lib64.PointerBits
}

func (m DataModel) machine() embed.FS {
	if m == ILP32 {
		return lib32.Machine
	}
	return lib64.Machine
}

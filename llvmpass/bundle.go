package llvmpass

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"seltzer/fuzz/goal"
)

const (
	bundleFormat = 1
	// maxUnits keeps the compiler's command line within the kernel's limit.
	maxUnits = 4096
)

var (
	symbolPattern  = regexp.MustCompile(`^[\pL_$.][\pL\pN_$.@]*$`)
	libraryPattern = regexp.MustCompile(`^:?\w[\w.+-]*$`)
)

// bundle is all that a build depends on, with no reference to a file.
type bundle struct {
	Format         int        `json:"format"`
	DataModel      DataModel  `json:"data_model"`
	ErrorFunction  string     `json:"error_function"`
	Libraries      []string   `json:"libraries"`
	Wanted         goal.Kinds `json:"wanted,omitzero"`
	LargestRequest int64      `json:"largest_request,omitzero"`
	ExistingFile   string     `json:"existing_file,omitempty"`
	// Units holds marked C text, which need not be UTF-8.
	Units [][]byte `json:"units"`
	// Goals is the highest marked goal plus one, or zero if the text is unmarked.
	Goals     int      `json:"goals"`
	Undefined []string `json:"undefined"`
	// Flags has the language flags of each unit that has any.
	Flags map[int][]string `json:"flags,omitempty"`

	// These are files of this machine, so a program that has any cannot be sent to another.
	objects, libraryFolders, inputs []string
}

func (b *bundle) setFlags(unit int, flags []string) {
	if b.Flags == nil {
		b.Flags = map[int][]string{}
	}
	b.Flags[unit] = flags
}

func decodeBundle(data []byte) (bundle, error) {
	var b bundle
	if err := json.Unmarshal(data, &b); err != nil {
		return b, fmt.Errorf("the program's bundle is damaged: %w", err)
	}
	if b.Format != bundleFormat {
		return b, fmt.Errorf("the program's bundle has format %d, not %d (use one version of Seltzer on both sides)",
			b.Format, bundleFormat)
	}
	size := 0
	for _, unit := range b.Units {
		size += len(unit)
	}
	if b.Goals < 0 || b.Goals > size {
		return b, fmt.Errorf("the program's bundle claims %d goals in %d bytes", b.Goals, size)
	}
	return b, b.validate(len(b.Units))
}

// validate checks the settings, which end up in the commands of the compiler and the linker.
func (b *bundle) validate(units int) error {
	if units == 0 {
		return errors.New("there is no source file to compile")
	}
	if units > maxUnits {
		return fmt.Errorf("%d source files are more than the limit of %d", units, maxUnits)
	}
	for _, library := range b.Libraries {
		if !libraryPattern.MatchString(library) {
			return fmt.Errorf("%q is not the name of a library (write m for libm; -L adds folders)", library)
		}
	}
	for _, flags := range b.Flags {
		if i := slices.IndexFunc(flags, func(flag string) bool { return RoleOf(flag) != Language }); i >= 0 {
			return fmt.Errorf("%q is not a flag that chooses a dialect of C", flags[i])
		}
	}
	symbols := b.Undefined
	if b.ErrorFunction != "" {
		symbols = slices.Concat(symbols, []string{b.ErrorFunction})
	}
	for _, symbol := range symbols {
		if !symbolPattern.MatchString(symbol) {
			return fmt.Errorf("%q is not the name of a C function or variable", symbol)
		}
	}
	return b.DataModel.validate()
}

// settings returns the part of a Source that still matters once its files are preprocessed.
func (b *bundle) settings() Source {
	return Source{DataModel: b.DataModel, Libraries: b.Libraries, Objects: b.objects, LibraryFolders: b.libraryFolders, Wanted: b.Wanted}
}

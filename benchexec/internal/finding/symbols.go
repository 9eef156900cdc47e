package finding

import (
	"cmp"
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/replay"
	"seltzer/llvmpass"
)

// deepestStack is more than anyone reads, and shows the cycle of most recursions.
const deepestStack = 24

// libraryFile matches the files of the sanitizers, and the headers of C++ and of the system.
var libraryFile = regexp.MustCompile(`/compiler-rt/|/libsanitizer/|/include/c\+\+/|^/usr/(include|lib)/`)

// symbols finds addresses in an executable that is not position-independent.
type symbols struct {
	debug     *dwarf.Data
	functions []elf.Symbol // by address
	name      func(path string) string
	found     map[uint64]Place
}

func readSymbols(path string, name func(string) string) (symbols, error) {
	executable, err := elf.Open(path)
	if err != nil {
		return symbols{}, err
	}
	defer executable.Close()
	debug, err := executable.DWARF()
	all, unnamed := executable.Symbols()
	if err = cmp.Or(err, unnamed); err != nil {
		return symbols{}, fmt.Errorf("cannot read the debug information of the plain build: %w", err)
	}
	functions := slices.DeleteFunc(all, func(s elf.Symbol) bool { return elf.ST_TYPE(s.Info) != elf.STT_FUNC || s.Size == 0 })
	slices.SortStableFunc(functions, func(a, b elf.Symbol) int { return cmp.Compare(a.Value, b.Value) })
	return symbols{debug, functions, name, map[uint64]Place{}}, nil
}

// stack returns the places of the frames that are in the user's code. Those in the driver count only if there are no others.
func (s symbols) stack(frames []uint64) (places []Place) {
	for _, address := range frames {
		if place, found := s.locate(address); found && len(places) < deepestStack {
			places = append(places, place)
		}
	}
	if !slices.ContainsFunc(places, func(p Place) bool { return !p.isInDriver() }) {
		return places[:min(len(places), 1)]
	}
	return slices.DeleteFunc(places, Place.isInDriver)
}

func (p Place) isInDriver() bool { return filepath.Base(p.File) == driver.FileName }

func (s symbols) locate(address uint64) (Place, bool) {
	place, known := s.found[address]
	if !known {
		place = s.lookUp(address)
		s.found[address] = place
	}
	return place, place.File != ""
}

func (s symbols) lookUp(address uint64) Place {
	at, isInside := slices.BinarySearchFunc(s.functions, address, func(f elf.Symbol, address uint64) int {
		if address-f.Value < f.Size {
			return 0
		}
		return cmp.Compare(f.Value, address)
	})
	if !isInside {
		return Place{}
	}
	unit, err := s.debug.Reader().SeekPC(address)
	if err != nil {
		return Place{}
	}
	lines, err := s.debug.LineReader(unit)
	if err != nil || lines == nil {
		return Place{}
	}
	// The reader's own SeekPC takes the sequences to be in order, which they need not be.
	var row, next dwarf.LineEntry
	for ; lines.Next(&next) == nil; row = next {
		if row.File == nil || row.EndSequence || address < row.Address || address >= next.Address {
			continue
		}
		function := s.functions[at].Name
		isUsersOwn := !libraryFile.MatchString(row.File.Name) || strings.HasSuffix(row.File.Name, ".c")
		if filepath.Base(row.File.Name) != replay.HarnessName && isUsersOwn {
			return Place{File: s.name(row.File.Name), Line: row.Line, Column: row.Column, Function: llvmpass.Demangle(function)}
		}
	}
	return Place{}
}

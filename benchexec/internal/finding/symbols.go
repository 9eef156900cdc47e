package finding

import (
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"path/filepath"
	"slices"

	"seltzer/benchexec/internal/replay"
)

// cLanguages are DWARF's numbers for the versions of C. A sanitizer's own code is C++.
var cLanguages = []int64{0x01, 0x02, 0x0c, 0x1d, 0x2c}

// symbols finds addresses in an executable that is not position-independent.
type symbols struct {
	debug *dwarf.Data
	name  func(path string) string
}

func readSymbols(path string, name func(string) string) (symbols, error) {
	executable, err := elf.Open(path)
	if err != nil {
		return symbols{}, err
	}
	defer executable.Close()
	debug, err := executable.DWARF()
	if err != nil {
		return symbols{}, fmt.Errorf("cannot read the debug information of the plain build: %w", err)
	}
	return symbols{debug, name}, nil
}

// innermost returns the place of the first frame that is in the user's code.
func (s symbols) innermost(frames []uint64) Place {
	for _, address := range frames {
		if place, found := s.locate(address); found {
			return place
		}
	}
	return Place{}
}

func (s symbols) locate(address uint64) (Place, bool) {
	entries := s.debug.Reader()
	unit, err := entries.SeekPC(address)
	if err != nil {
		return Place{}, false
	}
	language, _ := unit.Val(dwarf.AttrLanguage).(int64)
	lines, err := s.debug.LineReader(unit)
	if err != nil || lines == nil || !slices.Contains(cLanguages, language) {
		return Place{}, false
	}
	// The reader's own SeekPC takes the sequences to be in order, which they need not be.
	var row, next dwarf.LineEntry
	for ; lines.Next(&next) == nil; row = next {
		if row.File != nil && !row.EndSequence && row.Address <= address && address < next.Address {
			place := Place{File: s.name(row.File.Name), Line: row.Line, Column: row.Column, Function: s.function(entries, address)}
			return place, filepath.Base(row.File.Name) != replay.HarnessName
		}
	}
	return Place{}, false
}

// function reads on from the start of a unit.
func (s symbols) function(entries *dwarf.Reader, address uint64) string {
	for ; ; entries.SkipChildren() {
		entry, _ := entries.Next()
		if entry == nil || entry.Tag == 0 {
			return ""
		}
		if entry.Tag != dwarf.TagSubprogram {
			continue
		}
		ranges, _ := s.debug.Ranges(entry)
		if slices.ContainsFunc(ranges, func(r [2]uint64) bool { return r[0] <= address && address < r[1] }) {
			name, _ := entry.Val(dwarf.AttrName).(string)
			if name == "seltzer_program_main" { // as a driver calls it
				return "main"
			}
			return name
		}
	}
}

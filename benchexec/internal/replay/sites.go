package replay

import (
	"cmp"
	"debug/dwarf"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"maps"
	"slices"
	"strings"

	"seltzer/llvmpass/source"
)

// A call is found in the executable by its line number: a #line directive gives each call a line of
// its own, far above those of any real file. A wrapper around each call would change the order
// in which gcc evaluates a[f()] = g().
const firstSiteLine = 1 << 30

// goalSection collects the number of each goal that the compiler did not drop as dead code.
const goalSection = "seltzer_goals"

const unitPrelude = "void __seltzer_error(void);\n" +
	`#define __SELTZER_KEPT(n) ({ __asm__ __volatile__(".pushsection ` + goalSection +
	`,\"a\"; .long " #n "; .popsection"); ` + source.GoalFunction + "(n); })\n"

// site is a call in the program.
type site struct {
	// id is the same under both compilers, although they preprocess headers differently.
	id          uint32
	callee      string
	unit, token int
}

// edits maps the index of a token to the text that takes its place.
type edits map[int]string

func (o *outline) apply(changes edits) string {
	var out strings.Builder
	done := 0
	for _, i := range slices.Sorted(maps.Keys(changes)) {
		out.WriteString(o.text[done:o.tokens[i].Offset])
		out.WriteString(changes[i])
		done = o.tokens[i].Offset + len(o.tokens[i].Text)
	}
	return out.String() + o.text[done:]
}

// hooks reports the entry of the error function, and makes the goals countable.
func (o *outline) hooks(errorFunction string) edits {
	changes := edits{}
	for _, f := range o.functions {
		if f.Name == errorFunction {
			changes[f.Open] = "{ __seltzer_error();"
		}
		for i := f.Open; i < f.Close; i++ {
			if o.word(i) == source.GoalFunction {
				changes[i] = "__SELTZER_KEPT"
			}
		}
	}
	return changes
}

// numberCalls adds the calls of the wanted functions to sites, and their lines to changes.
func (o *outline) numberCalls(sites []site, wanted map[string]bool, unit int, changes edits) []site {
	for _, f := range o.functions {
		earlier := map[string]int{}
		argumentsEnd := 0
		for i := f.Open + 1; i < f.Close; i++ {
			word, before := o.word(i), o.word(i-1)
			if word == "(" && i > argumentsEnd && !conditionWords[before] {
				argumentsEnd = o.closer(i)
			}
			if !wanted[word] || !o.isCall(i) || before == "." || before == "->" {
				continue
			}
			changes[i], changes[i+1] = fmt.Sprintf("\n#line %d\n%s", firstSiteLine+len(sites), word), "(\n#line 1\n"
			if i < argumentsEnd {
				// gcc gives an argument the line of the call that takes it, unless it lies in a block.
				changes[i], changes[o.closer(i+1)] = "({ typedef int __seltzer_block;"+changes[i], "); })"
			}
			earlier[word]++
			hash := fnv.New32a()
			fmt.Fprintln(hash, unit, f.Name, word, earlier[word])
			sites = append(sites, site{max(hash.Sum32(), 1), word, unit, i})
		}
	}
	return sites
}

// keptGoals returns the goals that are in an executable, in rising order.
func keptGoals(executable *elf.File) ([]uint32, error) {
	section := executable.Section(goalSection)
	if section == nil {
		return nil, nil
	}
	goals := make([]uint32, section.Size/4)
	err := binary.Read(section.Open(), binary.LittleEndian, goals)
	slices.Sort(goals)
	return slices.Compact(goals), err
}

// siteRanges reads from an executable's line table which of its code belongs to which call.
func siteRanges(executable *elf.File, sites []site) ([]codeRange, error) {
	debug, err := executable.DWARF()
	if err != nil {
		return nil, err
	}
	firstLoad := slices.IndexFunc(executable.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_LOAD })
	if firstLoad < 0 {
		return nil, errors.New("it has no code")
	}
	var ranges []codeRange
	for units := debug.Reader(); ; units.SkipChildren() {
		unit, err := units.Next()
		if err != nil {
			return nil, err
		}
		if unit == nil {
			break
		}
		lines, err := debug.LineReader(unit)
		if err == nil && lines != nil {
			ranges, err = appendRanges(ranges, lines, executable.Progs[firstLoad].Vaddr, sites)
		}
		if err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(ranges, func(a, b codeRange) int { return cmp.Compare(a.Offset, b.Offset) })
	return slices.CompactFunc(ranges, func(a, b codeRange) bool { return a.Site == b.Site }), nil
}

func appendRanges(ranges []codeRange, lines *dwarf.LineReader, start uint64, sites []site) ([]codeRange, error) {
	var row dwarf.LineEntry
	for {
		if err := lines.Next(&row); errors.Is(err, io.EOF) {
			return ranges, nil
		} else if err != nil {
			return nil, err
		}
		next := codeRange{Offset: uint32(row.Address - start)}
		if index := row.Line - firstSiteLine; index >= 0 && index < len(sites) && !row.EndSequence {
			next.Site = sites[index].id
		}
		ranges = append(ranges, next)
	}
}

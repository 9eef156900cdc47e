package driver

import (
	"context"
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// variable is a parameter or a member.
type variable struct {
	name string
	of   dwarf.Type
}

// planCall takes the function's types from the debug information of the file that defines it, since
// only a compiler can follow the headers, macros and typedefs.
func (p *program) planCall(ctx context.Context, name string, plan *plan) error {
	if !identifier.MatchString(name) {
		return refusal("--function: %q is not the name of a C function", name)
	}
	if name == "main" {
		return refusal("--function main: the inputs of main are its arguments (use --args N or --stdin N)")
	}
	for _, file := range p.likelyDefiners(name) {
		object := filepath.Join(p.Scratch, "types.o")
		if err := p.CompileFile(ctx, file, "-c", "-gdwarf-4", "-femit-all-decls", "-Dinline=", "-o", object); err != nil {
			return err
		}
		parameters, found, err := readParameters(object, name)
		if err != nil {
			return fmt.Errorf("%s: cannot read the types of %s: %w", file, name, err)
		}
		if found {
			plan.Call, plan.Raw = writeCall(name, parameters, plan.MaxLen, plan.Stdin > 0)
			plan.Included, err = includeName(file, p.texts[file])
			return err
		}
	}
	return refusal("%s: no function %s is defined here (check the name, or add the C file that defines it)", strings.Join(p.Files, ", "), name)
}

// likelyDefiners orders the files, since each try costs a compilation. One that lacks the name may include another.
func (p *program) likelyDefiners(name string) []string {
	mention := regexp.MustCompile(`\b` + name + `\b`)
	rank := map[string]int{}
	for _, file := range p.Files {
		if _, defined := findDefinition(p.texts[file], name); defined {
			rank[file] = -2
		} else if mention.MatchString(p.texts[file]) {
			rank[file] = -1
		}
	}
	return slices.SortedStableFunc(slices.Values(p.Files), func(a, b string) int { return rank[a] - rank[b] })
}

func readParameters(object, name string) (parameters []variable, found bool, err error) {
	file, err := elf.Open(object)
	if err != nil {
		return nil, false, err
	}
	defer file.Close()
	if file.Section(".debug_info") == nil {
		return nil, false, nil // it has no code
	}
	debug, err := file.DWARF()
	if err != nil {
		return nil, false, err
	}
	for entries := debug.Reader(); ; {
		entry, err := entries.Next()
		if entry == nil {
			return nil, false, err
		}
		if entry.Tag == dwarf.TagSubprogram && entry.Val(dwarf.AttrName) == name && entry.Val(dwarf.AttrLowpc) != nil {
			if entry.Children {
				parameters, err = readChildren(debug, entries)
			}
			return parameters, true, err
		}
	}
}

func readChildren(debug *dwarf.Data, entries *dwarf.Reader) (parameters []variable, err error) {
	for ; ; entries.SkipChildren() {
		entry, err := entries.Next()
		if entry == nil || entry.Tag == 0 {
			return parameters, err
		}
		if offset, typed := entry.Val(dwarf.AttrType).(dwarf.Offset); typed && entry.Tag == dwarf.TagFormalParameter {
			name, _ := entry.Val(dwarf.AttrName).(string)
			of, err := debug.Type(offset)
			if err != nil {
				return nil, err
			}
			parameters = append(parameters, variable{name, of})
		}
	}
}

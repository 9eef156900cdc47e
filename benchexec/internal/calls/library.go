// Package calls works out how to call C functions. From their types and from what their code does with each argument,
// it plans how a test's values make the arguments. It writes that as a driver, and spells any one test as plain C.
package calls

import (
	"context"
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/llvmpass"
)

// variable is a parameter or a member.
type variable struct {
	name string
	of   dwarf.Type
	bits int64 // of a bit-field
	effects
	// isNoArray is true of a link, and of a pointer that has its size in its declaration or is only ever a string.
	isNoArray bool
}

// function is one whose types are known.
type function struct {
	*body
	parameters []variable
	result     dwarf.Type // nil for void
	isPublic   bool
}

// library is all of a program's code. The driver includes its home.
type library struct {
	compiler llvmpass.Driver
	units    []*unit
	home     *unit
	bodies   map[string]*body
	// functions has those of the files whose types have been read, in their order.
	functions []*function
	typed     map[*unit]bool

	reaches map[string]*summary
	whole   *summary
	effects map[parameter]*effects
}

func refusal(format string, values ...any) error {
	return &llvmpass.ProgramError{Err: fmt.Errorf(format, values...)}
}

var namePattern = regexp.MustCompile(`^[\pL_*?\[][\pL\pN_*?\[\]^-]*$`)

func isPattern(name string) bool { return strings.ContainsAny(name, "*?[") }

func matches(pattern, name string) bool {
	is, _ := path.Match(pattern, name) // A broken pattern matches nothing.
	return is && name != "main"
}

// load returns the library, and those of its functions that some patterns name.
func load(ctx context.Context, compiler llvmpass.Driver, patterns []string) (*library, []*function, error) {
	for _, pattern := range patterns {
		if pattern == "main" {
			return nil, nil, refusal("--function main: the inputs of main are its arguments (use --args N or --stdin N)")
		} else if !namePattern.MatchString(pattern) {
			return nil, nil, refusal("--function: %q is not the name of a C function, nor a pattern such as 'json_*'", pattern)
		}
	}
	loaded, err := compiler.Load(ctx)
	if err != nil {
		return nil, nil, err
	}
	l := &library{compiler: compiler, bodies: map[string]*body{}, typed: map[*unit]bool{}, reaches: map[string]*summary{}, effects: map[parameter]*effects{}}
	for i, each := range loaded {
		l.units = append(l.units, newUnit(compiler.Files[i], each))
	}
	at := slices.IndexFunc(l.units, func(u *unit) bool { return u.defines(patterns[0]) })
	if at < 0 {
		return nil, nil, l.lacks(ctx, patterns[0])
	}
	l.home = l.units[at]
	for _, u := range append(slices.Clone(l.units), l.home) {
		for _, each := range u.bodies {
			l.bodies[each.Name] = each
		}
	}
	if err := l.readTypes(ctx, l.home); err != nil {
		return nil, nil, err
	}
	chosen, err := l.choose(ctx, patterns)
	return l, chosen, err
}

func (u *unit) defines(pattern string) bool {
	return slices.ContainsFunc(u.bodies, func(b *body) bool { return b.isNamedBy(pattern) })
}

// isNamedBy leaves the functions of headers to those who name them in full.
func (b *body) isNamedBy(pattern string) bool {
	return matches(pattern, b.Name) && (!isPattern(pattern) || !strings.HasSuffix(b.fileOf(b.Open), ".h"))
}

func (l *library) lacks(ctx context.Context, pattern string) error {
	for _, u := range l.units {
		if l.home != nil && u.defines(pattern) {
			return refusal("%s is in %s, but the other functions are in %s (test each file in a run of its own)", pattern, u.file, l.home.file)
		}
		// The function may be lost in a text that is no C.
		if _, mentions := u.first[pattern]; mentions {
			if err := l.compiler.CompileFile(ctx, u.file, "-fsyntax-only"); err != nil {
				return err
			}
		}
	}
	return refusal("%s: no function %s is defined here (check the name, or add the C file that defines it)", strings.Join(l.compiler.Files, ", "), pattern)
}

// choose takes a pattern for the public functions that match it, and only if there are none for the static ones.
func (l *library) choose(ctx context.Context, patterns []string) ([]*function, error) {
	chosen := map[*function]bool{}
	for _, pattern := range patterns {
		found := slices.DeleteFunc(slices.Clone(l.functions), func(f *function) bool { return !f.isNamedBy(pattern) })
		if len(found) == 0 {
			return nil, l.lacks(ctx, pattern)
		}
		hasPublic := slices.ContainsFunc(found, func(f *function) bool { return f.isPublic })
		for _, f := range found {
			if f.isPublic || !hasPublic {
				chosen[f] = true
			}
		}
	}
	// In this order, a test means the same after functions have been moved.
	return slices.SortedFunc(maps.Keys(chosen), func(a, b *function) int { return strings.Compare(a.Name, b.Name) }), nil
}

// readTypes takes them from debug information, since only a compiler can follow the headers, macros and typedefs.
func (l *library) readTypes(ctx context.Context, u *unit) error {
	if l.typed[u] {
		return nil
	}
	l.typed[u] = true
	object := filepath.Join(l.compiler.Scratch, "types.o")
	if err := l.compiler.CompileFile(ctx, u.file, "-c", "-gdwarf-4", "-femit-all-decls", "-Dinline=", "-o", object); err != nil {
		return err
	}
	all, err := readFunctions(object)
	if err != nil {
		return fmt.Errorf("%s: cannot read the types of its functions: %w", u.file, err)
	}
	for _, each := range u.bodies {
		if f := all[each.Name]; f != nil && l.bodies[each.Name] == each {
			f.body, l.functions = each, append(l.functions, f)
			for i := range f.parameters {
				f.parameters[i].effects = *l.effectsOf(each.Name, i)
			}
		}
	}
	return nil
}

func readFunctions(object string) (map[string]*function, error) {
	file, err := elf.Open(object)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	debug, err := file.DWARF()
	if err != nil {
		return nil, err
	}
	all, f := map[string]*function{}, (*function)(nil)
	for entries := debug.Reader(); ; {
		entry, err := entries.Next()
		if entry == nil {
			return all, err
		}
		var v variable
		v.name, _ = entry.Val(dwarf.AttrName).(string)
		isDefinition := entry.Tag == dwarf.TagSubprogram && entry.Val(dwarf.AttrDeclaration) == nil && v.name != ""
		if offset, typed := entry.Val(dwarf.AttrType).(dwarf.Offset); typed && (isDefinition || entry.Tag == dwarf.TagFormalParameter) {
			if v.of, err = debug.Type(offset); err != nil {
				return nil, err
			}
		}
		switch {
		case isDefinition:
			f = &function{result: v.of, isPublic: entry.Val(dwarf.AttrExternal) != nil}
			all[v.name] = f
		case entry.Tag == dwarf.TagFormalParameter && f != nil:
			f.parameters = append(f.parameters, v)
		case entry.Tag != dwarf.TagCompileUnit:
			entries.SkipChildren()
		}
	}
}

package replay

import (
	"context"
	"debug/elf"
	_ "embed"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/fuzz/input"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
)

// InputDefinitions returns a line of C for the error function, and for each input function that is known
// or that the program names. Each calls INTEGER_INPUT, REAL_INPUT or WIDE_INPUT with a name, a type
// and a kind, or ERROR_FUNCTION with a name.
func InputDefinitions(program llvmpass.Source) string {
	// A header may name an input function, or a macro may paste its name together.
	outlines := []*outline{newOutline(inputPrefix + strings.Join(slices.Sorted(maps.Keys(input.Types)), " "+inputPrefix))}
	for _, file := range program.Files {
		if text, err := textfile.Read(file, source.MaxSize); err == nil && strings.Contains(text, inputPrefix) {
			outlines = append(outlines, &outline{text: text, tokens: source.Tokens(text)})
		}
	}
	return defineInputs(outlines, program.DataModel) + defineErrorFunction(program.ErrorFunction)
}

// HarnessName is the file name that the debug information of an Executable has for our own code.
const HarnessName = "seltzer-harness.c"

//go:embed harness/observe.c
var observeText string

// allocator has the functions that AddressSanitizer must have for itself.
var allocator = wordSet("malloc calloc realloc reallocarray free memalign aligned_alloc posix_memalign valloc pvalloc malloc_usable_size")

// OwnPrefix is put before the name of each function of an allocator that the program defines, in a build with AddressSanitizer.
const OwnPrefix = "seltzer_own_"

// Executable is a build of the files as they are written, so that debug information has their true lines and columns.
type Executable struct {
	Path string
	// Stubs is the C text that defines what the program leaves undefined.
	Stubs string
	// Renames has the -D flags that gave the program's own allocator other names.
	Renames []string

	config Config
}

// BuildWith compiles and links with further flags.
func (p *Program) BuildWith(ctx context.Context, compiler Compiler, flags ...string) (*Executable, error) {
	b, err := p.newBuilder(compiler)
	if err != nil {
		return nil, err
	}
	made := &Executable{Path: filepath.Join(b.Scratch, "program"), config: p.config}
	objects, err := b.compileAsWritten(ctx, flags)
	if err == nil && slices.ContainsFunc(flags, func(flag string) bool { return strings.HasPrefix(flag, "-fsanitize=address") }) {
		made.config.Memory = 0 // Its shadow maps terabytes, so its own options must bound it.
		// The loader would call the program's malloc before the sanitizer has started.
		if made.Renames = allocatorRenames(objects); made.Renames != nil {
			objects, err = b.compileAsWritten(ctx, slices.Concat(flags, made.Renames))
		}
	}
	if err != nil {
		return nil, err
	}
	outlines := func() (all []*outline) {
		units, _ := b.Load(ctx) // the files have just been compiled
		for _, unit := range units {
			all = append(all, newOutline(unit.Text()))
		}
		return all
	}
	harness := "#define OBSERVED\n#define _GNU_SOURCE\n#line 1 \"" + HarnessName + "\"\n" + harnessText + observeText + InputDefinitions(b.Source)
	if err := b.linkWhole(ctx, slices.Concat(flags, objects), harness, made.Path, outlines); err != nil {
		return nil, b.blame(err)
	}
	made.Stubs = b.stubs
	return made, nil
}

func (b *builder) compileAsWritten(ctx context.Context, flags []string) (objects []string, err error) {
	for i, file := range b.Files {
		objects = append(objects, filepath.Join(b.Scratch, fmt.Sprint("unit", i, ".o")))
		if err := b.CompileFile(ctx, file, slices.Concat(flags, []string{"-O0", "-c", "-o", objects[i]})...); err != nil {
			return nil, err
		}
	}
	return objects, nil
}

func allocatorRenames(objects []string) (flags []string) {
	for _, path := range objects {
		object, err := elf.Open(path)
		if err != nil {
			continue // The linker will say why.
		}
		symbols, _ := object.Symbols()
		_ = object.Close()
		for _, symbol := range symbols {
			if allocator[symbol.Name] && symbol.Section != elf.SHN_UNDEF && elf.ST_BIND(symbol.Info) != elf.STB_LOCAL {
				flags = append(flags, "-D"+symbol.Name+"="+OwnPrefix+symbol.Name)
			}
		}
	}
	return flags
}

package replay

import (
	"context"
	"fmt"
	"maps"
	"os"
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
		if text, err := textfile.ReadCode(file, source.MaxSize); err == nil && strings.Contains(text, inputPrefix) {
			outlines = append(outlines, &outline{text: text, tokens: source.Tokens(text)})
		}
	}
	return defineInputs(outlines, program.DataModel) + defineErrorFunction(program.ErrorFunction)
}

// BuildWith builds the files as they are written, so that debug information has their true lines and
// columns, and returns the executable. The harness defines the macros of InputDefinitions, and is
// compiled as the program is linked, with the same flags.
func (p *Program) BuildWith(ctx context.Context, compiler Compiler, harness string, flags ...string) (string, error) {
	b, err := p.newBuilder(compiler)
	if err != nil {
		return "", err
	}
	words := slices.Clone(flags)
	for i, file := range b.Files {
		object := filepath.Join(b.Scratch, fmt.Sprint("unit", i, ".o"))
		if err := b.CompileFile(ctx, file, slices.Concat(flags, []string{"-O0", "-c", "-o", object})...); err != nil {
			return "", err
		}
		words = append(words, object)
	}
	outlines := func() (all []*outline) {
		units, _ := b.Load(ctx) // the files have just been compiled
		for _, unit := range units {
			all = append(all, newOutline(unit.Text()))
		}
		return all
	}
	path := filepath.Join(b.Scratch, "program")
	if err := b.linkWhole(ctx, words, harness+InputDefinitions(b.Source), path, outlines); err != nil {
		return "", b.blame(err)
	}
	return path, os.Mkdir(filepath.Join(b.Scratch, "work"), 0o700)
}

package replay

import (
	"context"
	"debug/elf"
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
)

//go:embed harness/harness.c
var harnessText string

// Compiler names one of the validators' compilers.
type Compiler string

// The validators' compilers.
const (
	Clang Compiler = "clang"
	GCC   Compiler = "gcc"
)

// purpose says what a build can tell beyond whether the error is reached.
type purpose int

const (
	countGoals purpose = iota
	locateCalls
)

// build is a plain executable of the program.
type build struct {
	path  string
	units []*source.Unit
	// undefined names the symbols that it has stubs for.
	undefined []string
	// For countGoals: the place of each goal by its number, and the goals that the compiler kept.
	goals []source.Goal
	kept  []uint32
	// For locateCalls.
	sites  []site
	ranges []codeRange
	// seeksLeaks is for an Executable.
	seeksLeaks bool
}

// builder makes one build.
type builder struct {
	llvmpass.Driver
	compiler       Compiler
	checkUndefined func() error
	// stubs is the C text for the symbols that nothing defines.
	stubs string
	// undefined names them.
	undefined []string
}

func (p *Program) newBuilder(compiler Compiler) (*builder, error) {
	path, err := p.compilerPath(compiler)
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp(p.config.Scratch, "plain-")
	if err != nil {
		return nil, err
	}
	if folder, err = filepath.Abs(folder); err != nil {
		return nil, err
	}
	driver := llvmpass.Driver{Path: path, GCC: compiler == GCC, Scratch: folder, Source: p.config.Source}
	return &builder{Driver: driver, compiler: compiler, checkUndefined: p.config.CheckUndefined}, os.Mkdir(filepath.Join(folder, workFolder), 0o700)
}

func (b *builder) run(ctx context.Context, args ...string) error {
	return b.Run(ctx, nil, append([]string{"-O0"}, args...)...)
}

// build fails with an *llvmpass.ProgramError if the compiler refuses the program.
func (b *builder) build(ctx context.Context, want purpose) (*build, error) {
	units, err := b.Load(ctx)
	if err != nil {
		return nil, err
	}
	made := &build{path: filepath.Join(b.Scratch, "replay"), units: units}
	if want == countGoals {
		err = b.CompileMarked(ctx, units, func(marked *source.Marked) error {
			made.goals = marked.Goals
			return b.compile(ctx, marked.Texts, made.path, nil)
		})
	} else {
		var texts []string
		for _, unit := range units {
			texts = append(texts, unit.Text())
		}
		err = b.compile(ctx, texts, made.path, &made.sites)
	}
	if err != nil {
		return nil, b.blame(err)
	}
	made.undefined = b.undefined
	return made, made.inspect(want)
}

// blame makes a refusal by the compiler a fault of the program.
func (b *builder) blame(err error) error {
	if !llvmpass.IsRefusal(err) {
		return err
	}
	return &llvmpass.ProgramError{Err: fmt.Errorf("%s does not build with %s: %w", b.Name(), b.compiler, err)}
}

// compile makes an executable of the texts. With sites, it can tell where each read comes from.
func (b *builder) compile(ctx context.Context, texts []string, output string, sites *[]site) error {
	var outlines []*outline
	for _, text := range texts {
		outlines = append(outlines, newOutline(text))
	}
	wanted := findReaders(outlines)
	wanted[b.ErrorFunction] = true
	var objects []string
	for i, o := range outlines {
		stem := filepath.Join(b.Scratch, fmt.Sprint("unit", i))
		args := append(b.LanguageFlags(ctx, b.Files[i]), "-c", stem+".c", "-o", stem+".o")
		changes := o.hooks(b.ErrorFunction)
		if sites != nil {
			*sites, args = o.numberCalls(*sites, wanted, i, changes), append(args, "-g1")
		}
		if err := os.WriteFile(stem+".c", []byte(unitPrelude+o.apply(changes)), 0o600); err != nil {
			return err
		}
		if err := b.run(ctx, args...); err != nil {
			return err
		}
		objects = append(objects, stem+".o")
	}
	harness := harnessText + defineInputs(outlines, b.DataModel) + defineErrorFunction(b.ErrorFunction)
	return b.linkWhole(ctx, objects, harness, output, func() []*outline { return outlines })
}

func defineErrorFunction(name string) string {
	if name == "" {
		return ""
	}
	return "ERROR_FUNCTION(" + name + ")\n"
}

// linkWhole links, and adds to the harness what nothing else defines.
func (b *builder) linkWhole(ctx context.Context, objects []string, harness, output string, outlines func() []*outline) error {
	// The linker's messages are cut short, so a large program takes several rounds.
	for {
		err := b.link(ctx, objects, harness+b.stubs, output)
		missing := llvmpass.UndefinedSymbols(err)
		isKnown := func(symbol string) bool { return symbol == "main" || slices.Contains(b.undefined, symbol) }
		if len(missing) == 0 || slices.ContainsFunc(missing, isKnown) {
			return err
		}
		if b.checkUndefined != nil {
			if err := b.checkUndefined(); err != nil {
				return err
			}
		}
		b.stubs += defineAsZero(missing, len(b.undefined), outlines())
		b.undefined = append(b.undefined, missing...)
	}
}

func (b *builder) link(ctx context.Context, objects []string, harness, output string) error {
	path := filepath.Join(b.Scratch, "harness.c")
	if err := os.WriteFile(path, []byte(harness), 0o600); err != nil {
		return err
	}
	return b.run(ctx, slices.Concat(objects, []string{path, "-fno-builtin", "-o", output}, b.LinkInputs(), []string{"-lm", "-lpthread"})...)
}

// defineAsZero returns C text for symbols that nothing defines. As in the instrumented build, such
// a function returns 0 and such data is 0. The definitions are numbered from first. Without outlines, all are functions.
func defineAsZero(symbols []string, first int, outlines []*outline) string {
	const dataSize = 64 << 10 // the type is unknown, and untouched pages are free
	called := map[string]bool{}
	for _, o := range outlines {
		for i := range o.tokens {
			if o.isCall(i) {
				called[o.word(i)] = true
			}
		}
	}
	var text strings.Builder
	for i, symbol := range symbols {
		name := fmt.Sprint("seltzer_stub", first+i)
		if called[symbol] || outlines == nil || llvmpass.IsSanitizerInterface(symbol) {
			fmt.Fprintf(&text, "__attribute__((weak)) long long %s(void) __asm__(%q);\nlong long %[1]s(void) { return 0; }\n", name, symbol)
		} else {
			fmt.Fprintf(&text, "__attribute__((weak, aligned(64))) char %s[%d] __asm__(%q) = {0};\n", name, dataSize, symbol)
		}
	}
	return text.String()
}

func (b *build) inspect(want purpose) error {
	executable, err := elf.Open(b.path)
	if err == nil {
		defer executable.Close()
		if want == countGoals {
			b.kept, err = keptGoals(executable)
		} else {
			b.ranges, err = siteRanges(executable, b.sites)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot read the plain build: %w", err)
	}
	return nil
}

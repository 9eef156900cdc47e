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
	// Imports lists the functions of libraries that the program calls, and that MemorySanitizer does not intercept.
	Imports []string

	config     Config
	seeksLeaks bool
	server     *runner
}

// Watch is a part of harness/observe.c that a build may have.
type Watch string

// A build that seeks leaks needs AddressSanitizer.
const (
	// WatchesHarness sees a harness for libFuzzer write to its input.
	WatchesHarness Watch = "WATCHES_HARNESS"
	// LeaksAfterMain seeks the leaks of a driver's main, but for those of a harness's set-up.
	LeaksAfterMain Watch = "LEAKS_AFTER_MAIN"
	// LeaksInMain seeks leaks just before main returns, when its variables still count.
	LeaksInMain Watch = "LEAKS_IN_MAIN"
	LeaksAtExit Watch = "LEAKS_AT_EXIT"

	underMemorySanitizer Watch = "UNDER_MEMORY_SANITIZER"
)

var wrapped = map[Watch]string{WatchesHarness: "LLVMFuzzerTestOneInput", LeaksAfterMain: "main"}

// BuildWith compiles and links with further flags.
func (p *Program) BuildWith(ctx context.Context, compiler Compiler, watches []Watch, flags ...string) (*Executable, error) {
	b, err := p.newBuilder(compiler)
	if err != nil {
		return nil, err
	}
	made := &Executable{Path: filepath.Join(b.Scratch, "program"), config: p.config}
	made.seeksLeaks = slices.Contains(watches, LeaksAfterMain) || slices.Contains(watches, LeaksAtExit)
	if hasSanitizer(flags, "memory") {
		watches = append(slices.Clip(watches), underMemorySanitizer)
	}
	if hasSanitizer(flags, "address") || hasSanitizer(flags, "memory") {
		made.config.Memory = 0 // Its shadow maps terabytes, so its own options must bound it.
	}
	harness, linking := "#define OBSERVED\n#define _GNU_SOURCE\n", slices.Clone(flags)
	for _, watch := range watches {
		if harness += "#define " + string(watch) + "\n"; wrapped[watch] != "" {
			linking = append(linking, "-Wl,--wrap="+wrapped[watch])
		}
	}
	harness += "#line 1 \"" + HarnessName + "\"\n" + harnessText + observeText + InputDefinitions(b.Source)
	if slices.Contains(watches, LeaksInMain) {
		flags = append(slices.Clip(flags), "-finstrument-functions")
	}
	var objects []string
	if b.IsProject() {
		objects, err = b.buildProject(ctx, made, flags, linking, harness)
	} else {
		objects, err = b.buildFiles(ctx, made, flags, linking, harness)
	}
	if err != nil {
		return nil, b.blame(err)
	}
	if made.Stubs = b.stubs; hasSanitizer(flags, "memory") {
		made.Imports = b.importsOf(made.Path, objects)
	}
	return made, nil
}

func hasSanitizer(flags []string, name string) bool {
	return slices.ContainsFunc(flags, func(flag string) bool { return strings.HasPrefix(flag, "-fsanitize="+name) })
}

func (b *builder) buildFiles(ctx context.Context, made *Executable, flags, linking []string, harness string) ([]string, error) {
	objects, err := b.compileAsWritten(ctx, flags)
	if err == nil && hasSanitizer(flags, "address") {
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
	return objects, b.linkWhole(ctx, slices.Concat(linking, objects), harness, made.Path, outlines)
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

// symbolsOf leaves out an object that it cannot read, since the linker says why.
func symbolsOf(objects []string) (all []elf.Symbol) {
	for _, path := range objects {
		if object, err := elf.Open(path); err == nil {
			symbols, _ := object.Symbols()
			all = append(all, symbols...)
			_ = object.Close()
		}
	}
	return all
}

func allocatorRenames(objects []string) (flags []string) {
	for _, symbol := range symbolsOf(objects) {
		if allocator[symbol.Name] && symbol.Section != elf.SHN_UNDEF && elf.ST_BIND(symbol.Info) != elf.STB_LOCAL {
			flags = append(flags, "-D"+symbol.Name+"="+OwnPrefix+symbol.Name)
		}
	}
	return flags
}

func (b *builder) importsOf(path string, objects []string) (imports []string) {
	needed, isOwn, all := map[string]bool{}, map[string]bool{b.ErrorFunction: true}, symbolsOf([]string{path})
	for _, symbol := range symbolsOf(objects) {
		needed[symbol.Name], isOwn[symbol.Name] = true, isOwn[symbol.Name] || symbol.Section != elf.SHN_UNDEF
	}
	for _, symbol := range all {
		if name, intercepts := strings.CutPrefix(symbol.Name, "__interceptor_"); intercepts {
			isOwn[name] = true
		}
	}
	for _, symbol := range all {
		name, _, _ := strings.Cut(symbol.Name, "@")
		isOurs := strings.HasPrefix(name, "__VERIFIER_") || llvmpass.IsSanitizerInterface(name) || slices.Contains(b.undefined, name)
		if elf.ST_TYPE(symbol.Info) == elf.STT_FUNC && needed[name] && !isOwn[name] && !isOurs {
			imports = append(imports, name)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(imports)))
}

package llvmpass

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ianlancetaylor/demangle"

	"seltzer/fuzz/program"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass/source"
)

// mode is the pass's name for a kind of build.
type mode string

const (
	quick     mode = "quick"
	optimized mode = "optimized"
	tracing   mode = "tracing"
)

const (
	descriptionFile = "program.json"
	noMainMessage   = "error: the program defines no function main" // the pass's
)

// codeFlags give the code of an unoptimised build, with no licence to exploit undefined behaviour.
var codeFlags = []string{
	"-O0", "-Xclang", "-disable-O0-optnone", "-fno-pic", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off",
	"-fno-stack-protector", "-fno-addrsig",
}

// Build is the quick build of a program, from which the others are made. It is safe for concurrent use.
type Build struct {
	// Path is the executable.
	Path    string
	Program *program.Program
	// Goals has the place of each of Program.Goals that is marked in the source, or is a project's. It is nil for
	// a bundle, and if the source could not be marked.
	Goals []source.Goal
	// Linked lists the functions that the program calls in objects and libraries, but for those of C and C++ themselves.
	Linked []string
	// Undefined lists the symbols that nothing defines. Such functions return 0, and such data is 0.
	Undefined []string
	// Time is how long the build took, without Prepare.
	Time time.Duration

	toolchain *Toolchain
	name      string // of the program, for messages
	bundle    bundle
	parts     builtParts
	folder    string
	units     *Units          // nil unless the program is a project
	confined  *confine.Rights // nil unless the program came in a bundle

	mutex    sync.Mutex
	traced   string // the tracing build, once it is made
	overlays int    // made by Optimized
}

func (t *Toolchain) newBuild(ctx context.Context, name string, settings bundle, scratch string) (*Build, error) {
	b := &Build{toolchain: t, name: name, bundle: settings}
	var err error
	if b.parts, err = t.parts(ctx, settings.DataModel); err != nil {
		return nil, err
	}
	if b.folder, err = os.MkdirTemp(scratch, "build-"); err != nil {
		return nil, err
	}
	b.folder, err = filepath.Abs(b.folder)
	return b, err
}

// DataModel is the one that the program was built for.
func (b *Build) DataModel() DataModel { return b.bundle.DataModel }

// IsOptimized says that Path is as fast as the program gets, so that Optimized is not to be called.
func (b *Build) IsOptimized() bool { return b.units != nil }

// Optimized returns a new executable that does the same as Path, faster. Given sites, it optimizes only the
// functions that hold them, at a cost that follows their size.
func (b *Build) Optimized(ctx context.Context, sites []uint32) (string, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.overlays++
	return b.make(ctx, optimized, sites, b.file(string(optimized)+strconv.Itoa(b.overlays)))
}

// Tracing returns an executable that also records expressions. The first call builds it.
func (b *Build) Tracing(ctx context.Context) (string, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	var err error
	if b.traced == "" && b.units != nil {
		b.traced, err = b.traceProject(ctx)
	} else if b.traced == "" {
		b.traced, err = b.make(ctx, tracing, nil, b.file(string(tracing)))
	}
	return b.traced, err
}

// Bundle returns the marked program and its settings, for CompileBundle. It refers to no file, and
// equal programs give equal bytes.
func (b *Build) Bundle() ([]byte, error) {
	if b.units != nil {
		return nil, &ProgramError{Err: errors.New("sources in C++ cannot be sent to a client (leave out --client)")}
	}
	if len(b.bundle.objects)+len(b.bundle.libraryFolders) > 0 {
		return nil, &ProgramError{Err: errors.New("object files and -L cannot be sent to a client (name their C files, or leave out --client)")}
	}
	return json.Marshal(b.bundle)
}

func (b *Build) make(ctx context.Context, m mode, hotSites []uint32, path string) (string, error) {
	err := b.instrument(ctx, m, hotSites...)
	if err == nil {
		err = b.link(ctx, m, path)
	}
	if err != nil {
		return "", fmt.Errorf("the %s build failed: %w", m, err)
	}
	return path, nil
}

func (b *Build) file(name string) string { return filepath.Join(b.folder, name) }

func (b *Build) unitFile(i int, extension string) string {
	return b.file("unit" + strconv.Itoa(i) + extension)
}

// compileUnits writes the text of the bundle, and makes the quick object from it.
func (b *Build) compileUnits(ctx context.Context) error {
	for i, text := range b.bundle.Units {
		if err := os.WriteFile(b.unitFile(i, ".c"), text, 0o600); err != nil {
			return err
		}
	}
	if err := b.compileOthers(ctx); err != nil {
		return err
	}
	return b.explainMissingMain(b.instrument(ctx, quick))
}

func (b *Build) explainMissingMain(err error) error {
	if IsRefusal(err) && strings.Contains(err.Error(), noMainMessage) {
		return &ProgramError{Err: fmt.Errorf("%s: %w (add the file that defines it)", b.name, ErrNoMain)}
	}
	return err
}

// compileOthers compiles each unit but the first to bitcode, in one process for all that have the same flags. The
// driver would start one for each file that it knows of, and name one output unless it only checks the syntax.
func (b *Build) compileOthers(ctx context.Context) error {
	commands := map[string][]string{}
	for i := 1; i < len(b.bundle.Units); i++ {
		if flags := strings.Join(b.bundle.Flags[i], " "); commands[flags] == nil {
			commands[flags] = append(b.frontEnd(i), "-fsyntax-only", "-Xclang", "-emit-llvm-bc")
		} else {
			commands[flags] = append(commands[flags], "-Xclang", b.unitFile(i, ".c"))
		}
	}
	for _, flags := range slices.Sorted(maps.Keys(commands)) {
		if err := b.clang(ctx, nil, commands[flags]); err != nil {
			return err
		}
	}
	return nil
}

func (b *Build) frontEnd(unit int) []string {
	args := slices.Concat(codeFlags, checkFlags(b.bundle.Wanted), exemptWrapping(b.bundle.Flags[unit]), []string{b.unitFile(unit, ".c")})
	if b.bundle.Goals == 0 {
		// Without marks, only the names of blocks tell an `if` from an `&&`.
		args = append(args, "-fno-discard-value-names")
	}
	return args
}

// wholeProgram links the other units into the first, so that the pass sees them as one module.
func (b *Build) wholeProgram() []string {
	args := b.frontEnd(0)
	for i := 1; i < len(b.bundle.Units); i++ {
		args = append(args, "-Xclang", "-mlink-bitcode-file", "-Xclang", b.unitFile(i, ".bc"))
	}
	return args
}

// clang compiles without linking, which it does in one process.
func (b *Build) clang(ctx context.Context, settings, args []string, more ...string) error {
	driver := Driver{Path: b.toolchain.Clang, Scratch: b.folder, Source: b.bundle.settings(), confined: b.confined}
	return driver.Run(ctx, settings, slices.Concat([]string{"-c"}, args, more)...)
}

func (b *Build) link(ctx context.Context, m mode, path string) error {
	inputs := []string{b.file(string(m) + ".o"), b.parts.runtime}
	if m == optimized && b.units == nil {
		// The quick object has the data, and the functions that the optimized one leaves out.
		inputs = slices.Insert(inputs, 0, b.file(string(quick)+".o"))
	}
	if b.units == nil {
		inputs = append(inputs, b.bundle.settings().linkerWords()...)
	}
	return b.toolchain.link(ctx, b.bundle.DataModel, append(inputs, b.bundle.inputs...), path, b.confined)
}

func (b *Build) readDescription(path string) error {
	var description struct {
		program.Program
		Exported, Linked []string
		Places           []struct {
			Goal, Line, Column int
			File, Function     []byte
			Kind               source.Kind
		}
	}
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &description)
	}
	if err != nil {
		return fmt.Errorf("the pass left no description of the program: %w", err)
	}
	b.Program, b.Linked = &description.Program, description.Linked
	b.Undefined = slices.DeleteFunc(slices.Clone(b.bundle.Undefined), func(symbol string) bool {
		return slices.Contains(description.Exported, symbol) || IsSanitizerInterface(symbol)
	})
	names := map[string]string{}
	for _, place := range description.Places {
		if names[string(place.Function)] == "" {
			names[string(place.Function)] = Demangle(string(place.Function))
		}
		b.Goals = append(b.Goals, make([]source.Goal, max(place.Goal+1-len(b.Goals), 0))...)
		b.Goals[place.Goal] = source.Goal{File: string(place.File), Line: place.Line, Column: place.Column, Kind: place.Kind, Function: names[string(place.Function)]}
	}
	return nil
}

// Demangle returns the name of a function as its source has it, without its parameters.
func Demangle(symbol string) string {
	name, _, _ := strings.Cut(symbol, ".") // The linker of modules numbers the static functions that share a name.
	if name == "seltzer_program_main" {
		return "main"
	}
	return demangle.Filter(name, demangle.NoParams, demangle.NoTemplateParams, demangle.NoEnclosingParams)
}

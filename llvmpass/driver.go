package llvmpass

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/system/child"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass/source"
)

// Driver calls one compiler for one program. The instrumented builds and the plain ones both go through
// it, so that they accept the same programs and have the same goals.
type Driver struct {
	Path string
	GCC  bool // or else it is clang
	// Scratch is a folder for temporary files.
	Scratch string
	Source

	confined *confine.Rights // for Run; see child.Command
}

const clangOnlyFlag = "-fbracket-depth=32000"

// dialect makes the compiler accept what the validators' compilers do. -w alone would leave the habits
// of C89 that newer versions treat as errors. Only -w lets a mark follow a fallthrough attribute.
func (d Driver) dialect() []string {
	flags := append(d.DataModel.Flags(), "-std=gnu11", "-D__alias__(x)=", "-fcommon", "-w")
	if d.GCC {
		return append(flags, "-pipe", "-fpermissive")
	}
	return append(flags, "-Wno-everything", clangOnlyFlag, "-fno-crash-diagnostics")
}

// Run calls the compiler, with env added to our own environment.
func (d Driver) Run(ctx context.Context, env []string, args ...string) error {
	return child.Command{Path: d.Path, Args: append(d.dialect(), args...), Env: env, Scratch: d.Scratch, Confined: d.confined}.Run(ctx)
}

// CompileFile gives one of the program's files to the compiler as it is written. A refusal is a *ProgramError.
func (d Driver) CompileFile(ctx context.Context, file string, args ...string) error {
	d.Files = []string{file}
	p, args := d.preprocessor(ctx), slices.Concat(args, d.LanguageFlags(ctx, file))
	if !d.Strict && optimizationMacros(d.flagsOf(file)) == nil {
		return p.Compile(ctx, file, args...)
	}
	units, err := d.load(ctx, p)
	if err != nil {
		return err
	}
	d.defineInlines(units)
	return p.CompileUnit(ctx, units[0], args...)
}

// Load reads and preprocesses the program's files. Compile each unit with its LanguageFlags.
func (d Driver) Load(ctx context.Context) ([]*source.Unit, error) {
	units, err := d.load(ctx, d.preprocessor(ctx))
	d.defineInlines(units)
	return units, err
}

// defineInlines leaves a task as the validators see it, who do not optimise.
func (d Driver) defineInlines(units []*source.Unit) bool {
	return d.Strict && source.DefineInlines(units)
}

// CompileMarked calls compile with as many of the marks as the compiler accepts. If it accepts none, the
// error is a *ProgramError where the program itself is not valid C, and else one for which IsRefusal holds.
func (d Driver) CompileMarked(ctx context.Context, units []*source.Unit, compile func(*source.Marked) error) error {
	attempt := func(scope source.Scope) error {
		marked, err := source.MarkCoverage(units, d.Wanted.Coverage(), scope)
		if err != nil {
			return &child.ExitError{Tool: "marking the goals", Status: "refused", Messages: err.Error()}
		}
		return compile(marked)
	}
	if err := attempt(source.AllBranches); !IsRefusal(err) {
		return err
	}
	if err := d.checkSyntax(ctx); err != nil {
		return err
	}
	return attempt(source.StatementsOnly)
}

// checkSyntax returns a *ProgramError with the compiler's own messages if a file is not valid C.
func (d Driver) checkSyntax(ctx context.Context) error {
	for _, file := range d.Files {
		if err := d.CompileFile(ctx, file, "-fsyntax-only"); err != nil {
			return err
		}
	}
	return nil
}

// IsRefusal says that a tool failed, and might do better on other text.
func IsRefusal(err error) bool {
	_, refused := errors.AsType[*child.ExitError](err)
	_, settled := errors.AsType[*ProgramError](err)
	return refused && !settled
}

// undefinedSymbol matches the messages of GNU ld, gold and lld.
var undefinedSymbol = regexp.MustCompile("undefined (?:references? to [`']|symbol: )([^\\s'`]+)")

// UndefinedSymbols returns the symbols, if any, for want of which the linker failed.
func UndefinedSymbols(err error) []string {
	exit, ok := errors.AsType[*child.ExitError](err)
	if !ok {
		return nil
	}
	var symbols []string
	// The last line may have been cut short.
	complete := exit.Messages[:strings.LastIndexByte(exit.Messages, '\n')+1]
	for _, match := range undefinedSymbol.FindAllStringSubmatch(complete, -1) {
		symbols = append(symbols, match[1])
	}
	slices.Sort(symbols)
	return slices.Compact(symbols)
}

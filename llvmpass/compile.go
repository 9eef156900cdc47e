package llvmpass

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/llvmpass/project"
	"seltzer/llvmpass/source"
)

// ErrNoMain is the cause of the ProgramError for a program without an entry.
var ErrNoMain = errors.New("there is no function main")

// ProgramError says that the fault lies with the program: it cannot be read, compiled or linked.
type ProgramError = source.ProgramError

// Source is a program and the settings to build it with.
type Source struct {
	Files []string
	// Project, if set, is the rest of the program, and Arguments its name and arguments.
	Project   *project.Project
	Arguments []string
	// Includes, Defines and Libraries are the values of -I, -D and -l.
	Includes, Defines, Libraries []string
	// Flags are further flags of the compiler for all files, and OwnFlags those for single ones. Each is one word.
	// Only those whose role is Preprocessing or Language count.
	Flags    []string
	OwnFlags map[string][]string
	// Objects are files to link with, and LibraryFolders the values of -L. Both are absolute paths.
	Objects, LibraryFolders []string
	DataModel               DataModel
	// ErrorFunction names the function whose entry is program.ErrorGoal.
	ErrorFunction string
	// Wanted holds the kinds of goal that the search will seek. Zero means branches and the error call.
	Wanted goal.Kinds
	// LargestRequest is the most bytes that one allocation may ask for, if goal.HugeRequest is wanted.
	LargestRequest int64
	// ExistingFile, if set, is a path towards which the search steers the names of files that the program opens.
	ExistingFile string
	// Strict has Compile refuse a program that can reach an undefined function or variable, unless its name matches
	// one of Stubs, which are patterns for path.Match. Otherwise all such functions return 0, and such variables are 0.
	// In a strict program, an inline function needs no external definition.
	Strict bool
	Stubs  []string
}

// Name stands for the program in messages.
func (s Source) Name() string {
	if s.Project != nil {
		return s.Project.Path
	}
	return strings.Join(s.Files, ", ")
}

// Compile makes the quick build of a program, in a new folder under scratch that the caller removes.
// It calls Prepare if that is needed. A fault of the program is a *ProgramError.
func (t *Toolchain) Compile(ctx context.Context, src Source, scratch string) (*Build, error) {
	if src.LargestRequest == 0 {
		src.Wanted &^= 1 << goal.HugeRequest
	}
	settings := bundle{
		Format: bundleFormat, DataModel: src.DataModel, ErrorFunction: src.ErrorFunction, Libraries: src.Libraries,
		Wanted: src.Wanted, LargestRequest: src.LargestRequest, ExistingFile: src.ExistingFile, objects: src.Objects, libraryFolders: src.LibraryFolders,
	}
	if err := settings.validate(len(src.Files)); err != nil {
		return nil, &ProgramError{Err: err}
	}
	build, err := t.newBuild(ctx, src.Name(), settings, scratch)
	if err != nil {
		return nil, err
	}
	if src.IsProject() {
		if err := build.compileProject(ctx, src); err != nil {
			return nil, err
		}
		return build, src.checkStubs(build.Undefined)
	}
	start := time.Now()
	driver := Driver{Path: t.Clang, Scratch: build.folder, Source: src}
	for i, file := range src.Files {
		if flags := driver.dialectOf(ctx, file); len(flags) > 0 {
			build.bundle.setFlags(i, flags)
		}
	}
	units, err := driver.Load(ctx)
	if err != nil {
		return nil, err
	}
	if err := build.compileMarked(ctx, driver, units); err != nil {
		return nil, err
	}
	if err := build.finish(ctx); err != nil {
		return nil, err
	}
	if err := src.checkStubs(build.Undefined); err != nil {
		return nil, err
	}
	build.Time = time.Since(start)
	return build, nil
}

// CompileBundle is Compile for what Build.Bundle returned, perhaps on another machine.
// It checks the bundle first. The build has the same Program as the one that was bundled.
func (t *Toolchain) CompileBundle(ctx context.Context, data []byte, scratch string) (*Build, error) {
	received, err := decodeBundle(data)
	if err != nil {
		return nil, &ProgramError{Err: err}
	}
	build, err := t.newBuild(ctx, "the bundled program", received, scratch)
	if err != nil {
		return nil, err
	}
	build.confined = new(t.ClientRights.Reading(build.parts.pass, build.parts.runtime, build.parts.plain))
	start := time.Now()
	if err := build.compileUnits(ctx); err != nil {
		return nil, build.blame(ctx, err)
	}
	if err := build.finish(ctx); err != nil {
		return nil, err
	}
	build.Time = time.Since(start)
	return build, nil
}

// compileMarked makes the quick object. Where clang accepts no marks, the pass takes its goals from the IR.
func (b *Build) compileMarked(ctx context.Context, driver Driver, units []*source.Unit) error {
	err := driver.CompileMarked(ctx, units, func(marked *source.Marked) error {
		b.setText(marked)
		return b.compileUnits(ctx)
	})
	if !IsRefusal(err) {
		return err
	}
	var unmarked source.Marked
	for _, unit := range units {
		unmarked.Texts = append(unmarked.Texts, unit.Text())
	}
	b.setText(&unmarked)
	return b.blame(ctx, b.compileUnits(ctx))
}

func (b *Build) setText(marked *source.Marked) {
	b.Goals, b.bundle.Goals, b.bundle.Units = marked.Goals, len(marked.Goals), nil
	for _, text := range marked.Texts {
		b.bundle.Units = append(b.bundle.Units, []byte(text))
	}
}

// blame tells a fault of the program from one of the pass, by compiling without the pass.
func (b *Build) blame(ctx context.Context, err error) error {
	if !IsRefusal(err) {
		return err
	}
	plain := b.compileOthers(ctx)
	if plain == nil {
		plain = b.clang(ctx, nil, b.wholeProgram(), "-o", b.file("plain.o"))
	}
	if IsRefusal(plain) {
		return &ProgramError{Err: fmt.Errorf("%s does not compile: %w", b.name, plain)}
	}
	return fmt.Errorf("cannot instrument %s: %w", b.name, err)
}

// finish links the quick build, and reads its description.
func (b *Build) finish(ctx context.Context) error {
	b.Path = b.file(string(quick))
	if err := b.linkFirst(ctx, quick, b.Path); err != nil {
		return err
	}
	return b.readDescription(b.file(descriptionFile))
}

// linkFirst has the pass define what nothing else does, and export what other objects ask for.
func (b *Build) linkFirst(ctx context.Context, m mode, path string) error {
	for {
		err := b.link(ctx, m, path)
		missing := UndefinedSymbols(err)
		known := func(symbol string) bool { return slices.Contains(b.bundle.Undefined, symbol) }
		switch {
		case !IsRefusal(err):
			return err
		case len(missing) == 0 || slices.ContainsFunc(missing, known):
			return &ProgramError{Err: fmt.Errorf("%s does not link: %w", b.name, err)}
		}
		b.bundle.Undefined = append(b.bundle.Undefined, missing...)
		if err := b.instrument(ctx, m); err != nil {
			return err
		}
	}
}

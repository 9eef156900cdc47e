package source

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"seltzer/fuzz/system/child"
	"seltzer/fuzz/system/textfile"
)

// Preprocessor turns files into units.
type Preprocessor struct {
	// Compiler is the path of clang or gcc, and Flags are its flags for the data model.
	Compiler string
	Flags    []string
	// Includes lists folders to search for headers. Defines lists macros as NAME or NAME=VALUE.
	Includes, Defines []string
	// OwnFlags has further flags for some files, by their names as they are given.
	OwnFlags map[string][]string
	// Batches says that the compiler is clang, of which one process can take many files. Starting it
	// takes longer than preprocessing most files does.
	Batches bool
	// Scratch is a folder for temporary files.
	Scratch string
}

// LoadAll reads the files, and runs the preprocessor only where macros or headers could hide a branch.
// A fault of a file is a *ProgramError.
func (p Preprocessor) LoadAll(ctx context.Context, files []string) ([]*Unit, error) {
	var units []*Unit
	var batches [][]*Unit
	for _, file := range files {
		unit, err := readUnit(file)
		if err != nil {
			return nil, err
		}
		units = append(units, unit)
		if len(p.Defines)+len(p.OwnFlags[file]) == 0 && !needsPreprocessor(unit.written) {
			continue
		}
		i := slices.IndexFunc(batches, func(batch []*Unit) bool { return p.Batches && p.alike(batch[0], unit) })
		if i < 0 {
			i, batches = len(batches), append(batches, nil)
		}
		batches[i] = append(batches[i], unit)
	}
	for _, batch := range batches {
		if err := p.expand(ctx, batch); err != nil {
			return nil, err
		}
	}
	return units, nil
}

func (p Preprocessor) alike(a, b *Unit) bool {
	first, _ := p.args(a)
	second, _ := p.args(b)
	return slices.Equal(first, second)
}

func readUnit(file string) (*Unit, error) {
	text, err := textfile.Read(file, MaxSize)
	if err != nil {
		return nil, &ProgramError{err}
	}
	path, err := filepath.Abs(file)
	if err != nil {
		return nil, err
	}
	written := scan(text)
	return &Unit{file: file, path: path, written: written, code: written}, nil
}

func (p Preprocessor) expand(ctx context.Context, batch []*Unit) error {
	output, err := p.run(ctx, batch, "-E")
	texts := splitAtCopies(output, len(batch))
	if len(batch) > 1 && (err != nil || len(texts) != len(batch)) {
		// One by one, an error names its file.
		for _, unit := range batch {
			if err := p.expand(ctx, []*Unit{unit}); err != nil {
				return err
			}
		}
		return nil
	}
	if err != nil {
		return err
	}
	for i, unit := range batch {
		if len(texts[i]) > MaxSize {
			return &ProgramError{fmt.Errorf("%s: is larger than the limit of %d bytes once preprocessed", unit.file, MaxSize)}
		}
		unit.code = scan(withoutCopyName(texts[i]))
	}
	return nil
}

func copyOf(position int) string { return filepath.Join(strconv.Itoa(position), copyName) }

// splitAtCopies cuts the output for several files at the line markers that first name each.
func splitAtCopies(output string, count int) []string {
	var texts []string
	for position := 1; position < count; position++ {
		name := strings.Index(output, string(filepath.Separator)+copyOf(position)+"\"\n")
		if name < 0 {
			break
		}
		start := strings.LastIndexByte(output[:name], '\n') + 1
		texts, output = append(texts, output[:start]), output[start:]
	}
	return append(texts, output)
}

// withoutCopyName drops the first line markers, which name a temporary file and so differ between runs.
func withoutCopyName(expanded string) string {
	start, at := 0, 0
	for line := range strings.Lines(expanded) {
		if line != "\n" && !strings.HasPrefix(line, "# ") {
			break
		}
		if at += len(line); strings.Contains(line, copyName) {
			start = at
		}
	}
	return expanded[start:]
}

// Headers returns the files that the unit has included. A line marker may name others, which are left out.
func (u *Unit) Headers() []string {
	var headers []string
	for _, from := range newLocator(u).origins {
		if from.file != u.file && filepath.IsAbs(from.file) {
			headers = append(headers, from.file)
		}
	}
	slices.Sort(headers)
	return slices.DeleteFunc(slices.Compact(headers), func(path string) bool {
		info, err := os.Stat(path)
		return err != nil || !info.Mode().IsRegular()
	})
}

// Compile gives a file to the compiler, with further arguments that say what to make of it.
// A fault of the file is a *ProgramError.
func (p Preprocessor) Compile(ctx context.Context, file string, stage ...string) error {
	unit, err := readUnit(file)
	if err != nil {
		return err
	}
	return p.CompileUnit(ctx, unit, stage...)
}

// CompileUnit is Compile for a file that has been loaded. The compiler gets the text as it is written.
func (p Preprocessor) CompileUnit(ctx context.Context, unit *Unit, stage ...string) error {
	_, err := p.run(ctx, []*Unit{unit}, stage...)
	return err
}

// run takes the units' files through the compiler up to the given stage, and returns the output.
func (p Preprocessor) run(ctx context.Context, batch []*Unit, stage ...string) (string, error) {
	args, err := p.args(batch[0])
	if err != nil {
		return "", err
	}
	folder, err := os.MkdirTemp(p.Scratch, "source-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(folder)
	for position, unit := range batch {
		// Each decoded copy lies alone in its folder, which is the first place searched for headers.
		input, err := filepath.Abs(filepath.Join(folder, copyOf(position)))
		if err == nil {
			err = os.Mkdir(filepath.Dir(input), 0o700)
		}
		if err == nil {
			err = os.WriteFile(input, []byte(unit.prelude(false)+withoutLineMarkers(unit.written)), 0o600)
		}
		if err != nil {
			return "", err
		}
		// Given to the driver, each file would get a process of its own. It puts the one that it knows last.
		if position < len(batch)-1 {
			args = append(args, "-Xclang")
		}
		args = append(args, input)
	}
	output, err := child.Command{Path: p.Compiler, Args: append(args, stage...), Scratch: folder}.Output(ctx)
	if exit, ok := errors.AsType[*child.ExitError](err); ok {
		return "", &ProgramError{fmt.Errorf("%s does not compile: %w", batch[0].file, exit)}
	}
	return output, err
}

func (p Preprocessor) args(unit *Unit) ([]string, error) {
	args := slices.Concat(p.Flags, []string{"-std=gnu11", "-w", "-D__alias__(x)=", "-iquote", filepath.Dir(unit.path)}, p.OwnFlags[unit.file])
	if strings.HasPrefix(unit.written.text, DriverSignature) {
		// A driver needs libc's headers. They come last, so the file that it includes still gets its own.
		args = slices.DeleteFunc(args, func(flag string) bool { return flag == "-nostdinc" })
	}
	for _, include := range p.Includes {
		folder, err := filepath.Abs(include)
		if err != nil {
			return nil, err
		}
		args = append(args, "-I"+folder)
	}
	for _, define := range p.Defines {
		if define == "" || !isLetter(define[0]) {
			return nil, &ProgramError{fmt.Errorf("%q does not define a macro (write NAME or NAME=VALUE)", define)}
		}
		args = append(args, "-D"+define)
	}
	return args, nil
}

// Package source preprocesses C files and marks their goals as Test-Comp's validators count
// them. It works on the text because the IR cannot tell `else if` from `else { if`.
package source

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/llvmpass/child"
	"seltzer/llvmpass/textfile"
)

// MaxSize is the limit in bytes on one source file, before and after preprocessing.
// The largest programs of the competition are under half of it.
const MaxSize = 128 << 20

// copyName is the name of the decoded copy of a file that the compiler reads.
const copyName = ".seltzer.c"

// ProgramError says that the fault lies with the program: it cannot be read, compiled or linked.
type ProgramError struct{ Err error }

func (e *ProgramError) Error() string { return e.Err.Error() }

func (e *ProgramError) Unwrap() error { return e.Err }

// Preprocessor turns files into units.
type Preprocessor struct {
	// Compiler is the path of clang or gcc, and Flags are its flags for the data model.
	Compiler string
	Flags    []string
	// Includes lists folders to search for headers. Defines lists macros as NAME or NAME=VALUE.
	Includes, Defines []string
	// Scratch is a folder for temporary files.
	Scratch string
}

// Unit is a translation unit that needs no other file.
type Unit struct {
	file string // as the user named it
	path string // absolute, as line markers name it
	// written is the decoded file. So is code, unless that came from the preprocessor.
	written, code *scanned
	locator       *locator
}

// Load reads a file, and runs the preprocessor only if macros or headers could hide a branch.
// A fault of the file is a *ProgramError.
func (p Preprocessor) Load(ctx context.Context, file string) (*Unit, error) {
	text, err := textfile.ReadCode(file, MaxSize)
	if err != nil {
		return nil, &ProgramError{err}
	}
	path, err := filepath.Abs(file)
	if err != nil {
		return nil, err
	}
	written := scan(text)
	unit := &Unit{file: file, path: path, written: written, code: written}
	if len(p.Defines) == 0 && !needsPreprocessor(written) {
		return unit, nil
	}
	if text, err = p.run(ctx, unit, "-E"); err != nil {
		return nil, err
	}
	if len(text) > MaxSize {
		return nil, &ProgramError{fmt.Errorf("%s: is larger than the limit of %d bytes once preprocessed", file, MaxSize)}
	}
	unit.code = scan(withoutCopyName(text))
	return unit, nil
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

// Check returns a *ProgramError with the compiler's own messages if the unit's file is not valid C.
func (p Preprocessor) Check(ctx context.Context, unit *Unit) error {
	_, err := p.run(ctx, unit, "-fsyntax-only")
	return err
}

// run takes the unit's file through the compiler up to the given stage, and returns the output.
func (p Preprocessor) run(ctx context.Context, unit *Unit, stage string) (string, error) {
	args, err := p.args(unit)
	if err != nil {
		return "", err
	}
	// The decoded copy lies alone in its folder, which is the first place searched for headers.
	folder, err := os.MkdirTemp(p.Scratch, "source-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(folder)
	input, err := filepath.Abs(filepath.Join(folder, copyName))
	if err != nil {
		return "", err
	}
	if err := os.WriteFile(input, []byte(unit.prelude(false)+withoutLineMarkers(unit.written)), 0o600); err != nil {
		return "", err
	}
	output, err := child.Command{Path: p.Compiler, Args: append(args, stage, input), Scratch: folder}.Output(ctx)
	if exit, ok := errors.AsType[*child.ExitError](err); ok {
		return "", &ProgramError{fmt.Errorf("%s does not compile: %w", unit.file, exit)}
	}
	return output, err
}

func (p Preprocessor) args(unit *Unit) ([]string, error) {
	args := slices.Concat(p.Flags, []string{"-std=gnu11", "-w", "-D__alias__(x)=", "-iquote", filepath.Dir(unit.path)})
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

// Text returns the unit unmarked. Compile it as C source: it may hold comments and predefined macros.
func (u *Unit) Text() string { return u.prelude(u.expanded()) + u.code.text }

func (u *Unit) expanded() bool { return u.code != u.written }

// prelude is what goes before the unit's text, as written or as expanded.
func (u *Unit) prelude(expanded bool) string {
	if !expanded && filepath.Ext(u.file) != ".i" {
		return lineMarker(u.path)
	}
	// These names are macros in gnu11, but in preprocessed text they are the program's own.
	return "#undef linux\n#undef unix\n#undef i386\n" + lineMarker(u.path)
}

// needsPreprocessor is true if lines are spliced, or a directive may not stand in preprocessed text.
func needsPreprocessor(s *scanned) bool {
	for _, directive := range s.directives {
		if !slices.Contains([]string{"", "line", "pragma", "ident"}, directiveName(s.textAt(directive))) {
			return true
		}
	}
	return slices.ContainsFunc(s.tokens, func(at span) bool { return s.text[at.start] == '\\' })
}

// directiveName calls both `#line 7` and `# 7` "line".
func directiveName(directive string) string {
	words := Tokens(directive[1:])
	switch {
	case len(words) == 0:
		return ""
	case isDigit(words[0].Text[0]):
		return "line"
	}
	return words[0].Text
}

// withoutLineMarkers blanks a file's own line markers, so that the compiler tells its true lines.
func withoutLineMarkers(s *scanned) string {
	var out strings.Builder
	var done int32
	for _, directive := range s.directives {
		if text := s.textAt(directive); directiveName(text) == "line" {
			out.WriteString(s.text[done:directive.start])
			out.WriteString(strings.Repeat("\n", strings.Count(text, "\n")))
			done = directive.end
		}
	}
	return out.String() + s.text[done:]
}

// Package source preprocesses C files and marks their goals as Test-Comp's validators count
// them. It works on the text because the IR cannot tell `else if` from `else { if`.
package source

import (
	"path/filepath"
	"slices"
	"strings"
)

// MaxSize is the limit in bytes on one source file, before and after preprocessing.
// The largest programs of the competition are under half of it.
const MaxSize = 128 << 20

// copyName is the name of the decoded copy of a file that the compiler reads.
const copyName = ".seltzer.c"

// DriverSignature starts a file that only feeds the inputs to the user's code. Its own functions have no goals.
const DriverSignature = "/* Seltzer driver "

// ProgramError says that the fault lies with the program: it cannot be read, compiled or linked.
type ProgramError struct{ Err error }

func (e *ProgramError) Error() string { return e.Err.Error() }

func (e *ProgramError) Unwrap() error { return e.Err }

// Unit is a translation unit that needs no other file.
type Unit struct {
	file string // as the user named it
	path string // absolute, as line markers name it
	// written is the decoded file. So is code, unless that came from the preprocessor.
	written, code *scanned
	locator       *locator
}

// Text returns the unit unmarked. Compile it as C source: it may hold comments and predefined macros.
func (u *Unit) Text() string { return u.prelude(u.expanded()) + u.code.text }

// isInDriver reports whether a token lies in a driver itself, and not in a file that it includes.
func (u *Unit) isInDriver(token int) bool {
	if !strings.HasPrefix(u.written.text, DriverSignature) {
		return false
	}
	file, _, _ := u.Locate(token)
	return file == u.file
}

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

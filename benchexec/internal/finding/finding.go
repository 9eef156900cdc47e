// Package finding runs one test on a build with debug information, and perhaps with sanitizers, and says what
// goes wrong and where. Nothing that the search claims counts as a finding until such a run shows it.
package finding

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
)

// Kind is what goes wrong.
type Kind string

// The kinds of finding. The last five are known only by their signal.
const (
	NullDereference Kind = "null pointer dereference"
	HeapOverflow    Kind = "heap buffer overflow"
	StackOverflow   Kind = "stack buffer overflow"
	GlobalOverflow  Kind = "global buffer overflow"
	UseAfterFree    Kind = "use after free"
	UseAfterReturn  Kind = "use after return"
	UseAfterScope   Kind = "use after scope"
	InvalidAccess   Kind = "invalid access"
	DoubleFree      Kind = "double free"
	InvalidFree     Kind = "invalid free"
	OverlappingCopy Kind = "overlapping copy"
	SignedOverflow  Kind = "signed overflow"
	DivisionByZero  Kind = "division by zero"
	BadShift        Kind = "bad shift"
	FailedAssertion Kind = "failed assertion"
	Abort           Kind = "abort"
	StackExhausted  Kind = "stack exhausted"
	ArithmeticFault Kind = "arithmetic fault"
	Trap            Kind = "trap"
	OtherSignal     Kind = "fatal signal"
)

var goalKinds = map[Kind]goal.Kind{
	NullDereference: goal.InvalidAccess, HeapOverflow: goal.InvalidAccess, StackOverflow: goal.InvalidAccess,
	GlobalOverflow: goal.InvalidAccess, UseAfterFree: goal.InvalidAccess, UseAfterReturn: goal.InvalidAccess,
	UseAfterScope: goal.InvalidAccess, InvalidAccess: goal.InvalidAccess,
	DoubleFree: goal.InvalidFree, InvalidFree: goal.InvalidFree,
	SignedOverflow: goal.Overflow, DivisionByZero: goal.DivisionByZero, BadShift: goal.BadShift,
}

// IsIn reports whether goals of one of the kinds stand for such findings.
func (k Kind) IsIn(kinds goal.Kinds) bool {
	kind, hasGoals := goalKinds[k]
	return hasGoals && kinds.Has(kind)
}

// Violation returns SV-COMP's name for the property that such a finding breaks, and its invariant.
func (k Kind) Violation() (verdict, invariant string) {
	switch goalKinds[k] {
	case goal.InvalidAccess:
		return "valid-deref", "valid-deref"
	case goal.InvalidFree:
		return "valid-free", "valid-free"
	case goal.Overflow:
		return "no-overflow", "! overflow"
	default:
		return "", ""
	}
}

// Place is where in the user's code something happens. What is not known is zero.
type Place struct {
	File     string `json:"file"`
	Line     int    `json:"line"`
	Column   int    `json:"column"`
	Function string `json:"function"`
}

// String spells the place as a compiler does.
func (p Place) String() string {
	switch {
	case p.File == "":
		return "unknown place"
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// Finding is one thing that goes wrong.
type Finding struct {
	Kind Kind `json:"kind"`
	Place
	// Detail has the operands, the block's size and the offset, or the assertion's text.
	Detail string `json:"detail,omitempty"`
	Signal string `json:"signal,omitempty"`
	// ShownBy names the build that showed it: a compiler, with sanitizers unless it says otherwise. It is empty if that is not known.
	ShownBy replay.Compiler `json:"shown_by,omitempty"`
	// Test and RawTest are the files that show it, relative to the output folder.
	Test    string `json:"test,omitempty"`
	RawTest string `json:"raw_test,omitempty"`
}

// Same reports whether two findings are of one kind and at one place.
func (f Finding) Same(other Finding) bool {
	if f.Kind == StackExhausted { // Where in a recursion it strikes is chance.
		return other.Kind == f.Kind && other.Function == f.Function
	}
	return f.Kind == other.Kind && f.Place == other.Place
}

// Message is all of String but the place.
func (f Finding) Message() string {
	text := string(f.Kind)
	if f.Function != "" {
		text += " in " + f.Function
	}
	if f.Detail != "" {
		text += ": " + f.Detail
	}
	return text
}

// String is one line, as a compiler would print it, that cannot steer a terminal.
func (f Finding) String() string {
	var line strings.Builder
	for _, char := range f.Place.String() + ": " + f.Message() {
		if strconv.IsPrint(char) {
			line.WriteRune(char)
		} else {
			line.WriteString(strings.Trim(strconv.QuoteRune(char), "'"))
		}
	}
	return line.String()
}

// Namer returns the function that spells a compiler's path for a file as the user has, or else from the working directory.
func Namer(files []string) func(string) string {
	names := map[string]string{}
	for _, file := range files {
		path, _ := filepath.Abs(file)
		names[path], names[file] = file, file
	}
	here, _ := filepath.Abs(".")
	return func(path string) string {
		if _, known := names[path]; !known {
			names[path] = filepath.Clean(path)
			if given, isGiven := names[filepath.Clean(path)]; isGiven && given != filepath.Clean(path) {
				names[path] = given
			} else if relative, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(relative) {
				names[path] = relative
			}
		}
		return names[path]
	}
}

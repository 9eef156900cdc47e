// Package finding runs one test on a build with debug information, and perhaps with sanitizers, and says what
// goes wrong and where. Nothing that the search claims counts as a finding until such a run shows it.
package finding

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
)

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
	// Stack has the calls in the user's code that led there, innermost first.
	Stack []Place `json:"stack,omitempty"`
	// Via tells it from other findings at its place: the function that passed a bad pointer, or the global that is overrun.
	Via string `json:"via,omitempty"`
	// Fingerprint stays the same when its line only moves.
	Fingerprint string `json:"fingerprint,omitempty"`
	// Known says that the user has accepted it, so that it fails no run.
	Known bool `json:"known,omitempty"`
	// Doubt, unless it is empty, says why it may be a precondition of a function, and no fault.
	Doubt string `json:"doubt,omitempty"`
	// ShownBy names the build that showed it: a compiler, with sanitizers unless it says otherwise. It is empty if that is not known.
	ShownBy replay.Compiler `json:"shown_by,omitempty"`
	// Test and RawTest are the files that show it, relative to the output folder.
	Test    string `json:"test,omitempty"`
	RawTest string `json:"raw_test,omitempty"`

	inDriversBlock bool
}

// Same reports whether two findings are taken for one bug.
func (f Finding) Same(other Finding) bool {
	if !f.Kind.resembles(other.Kind) || f.Via != other.Via && f.Via != "" && other.Via != "" {
		return false
	}
	switch {
	case f.Kind == StackExhausted: // Where in a recursion it strikes is chance, and so is the line of a loop.
		return f.Function == other.Function || f.recursIn(other.Function) || other.recursIn(f.Function)
	case f.Kind == Hang:
		return f.Function == other.Function
	case f.Kind.IsIn(goal.MemoryFaults | 1<<goal.Overlap | 1<<goal.Undefined | 1<<goal.UninitialisedUse): // The compilers differ on the column.
		return f.File == other.File && f.Line == other.Line
	}
	return f.Place == other.Place
}

func (f Finding) recursIn(function string) bool {
	calls := func(place Place) bool { return place.Function == function }
	first := slices.IndexFunc(f.Stack, calls)
	return first >= 0 && slices.ContainsFunc(f.Stack[first+1:], calls)
}

// placeAt takes a stack whose first frame is the finding's place.
func (f *Finding) placeAt(stack []Place) {
	if len(stack) == 0 {
		return
	}
	f.Place, f.Stack = stack[0], stack[1:]
	isRecursive := slices.ContainsFunc(f.Stack, func(caller Place) bool { return caller.Function == f.Function })
	if f.Via == "" && len(f.Stack) > 0 && !isRecursive && f.Kind.IsIn(goal.MemoryFaults|goal.Leaks|1<<goal.Overlap) {
		f.Via = f.Stack[0].Function
	}
}

// sign hashes the text of the line, since a #line directive can name any file.
func (f *Finding) sign(line string) {
	if f.Kind == StackExhausted || f.Kind == Hang {
		line = ""
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %q", f.Kind, filepath.Base(f.File), f.Function, f.Via, strings.Fields(line)))
	f.Fingerprint = fmt.Sprintf("%x", sum[:8])
}

// IsAmong reports whether it is one of some findings of an earlier version of the code.
// A possible precondition does not stand for a finding that is sure.
func (f Finding) IsAmong(earlier []Finding) bool {
	return slices.ContainsFunc(earlier, func(other Finding) bool {
		if f.IsSure() && !other.IsSure() {
			return false
		}
		return f.Fingerprint != "" && f.Fingerprint == other.Fingerprint ||
			f.Same(other) && f.Function == other.Function && (other.Fingerprint == "" || f.Kind != other.Kind)
	})
}

// Trace has a line for each of the first so many calls of the stack.
func (f Finding) Trace(most int) (text string) {
	for _, caller := range f.Stack[:min(len(f.Stack), most)] {
		text += "    " + escaped("called from "+caller.Function+", "+caller.String()) + "\n"
	}
	return text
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
	if f.Doubt != "" {
		text += " (but " + f.Doubt + ")"
	}
	return text
}

// String is one line, as a compiler would print it, that cannot steer a terminal.
func (f Finding) String() string { return escaped(f.Place.String() + ": " + f.Message()) }

func escaped(text string) string {
	var line strings.Builder
	for _, char := range text {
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

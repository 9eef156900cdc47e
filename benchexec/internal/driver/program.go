package driver

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
)

const (
	harnessEntry = "LLVMFuzzerTestOneInput"
	inputPrefix  = "__VERIFIER_nondet_"
)

var (
	callsKLEE  = regexp.MustCompile(`\bklee_(make_symbolic|int|range|choose)\s*\(|klee/klee\.h`)
	readsStdin = regexp.MustCompile(`\b(stdin|STDIN_FILENO|getw?char(_unlocked)?|v?w?scanf|gets)\b|std::w?cin\b|\bcin\s*(>>|[.,)])|\b(readv?|fdopen)\s*\(\s*0`)
)

// program is the user's files, with their text as it is written.
type program struct {
	llvmpass.Driver
	texts map[string]string
}

func readProgram(compiler llvmpass.Driver) (*program, error) {
	p := &program{Driver: compiler, texts: map[string]string{}}
	for _, file := range p.Files {
		var err error
		if p.texts[file], err = textfile.Read(file, source.MaxSize); err != nil {
			return nil, &llvmpass.ProgramError{Err: err}
		}
	}
	return p, nil
}

// IsFile reports whether a file is a driver.
func IsFile(path string) bool {
	text, _ := textfile.Read(path, source.MaxSize)
	return isDriver(text)
}

func (p *program) mentions(word string) bool {
	return slices.ContainsFunc(p.Files, func(file string) bool { return strings.Contains(p.texts[file], word) })
}

// usesKLEE is false for a program that has been adapted already.
func (p *program) usesKLEE() bool {
	return p.mentions("klee") && !p.mentions(inputPrefix) &&
		slices.ContainsFunc(p.Files, func(file string) bool { return callsKLEE.MatchString(p.texts[file]) })
}

// definer returns the file that defines a function, if any. Harnesses often have a main under an #ifdef, so
// the preprocessor has the last word. Where it fails, the compiler will say why.
func (p *program) definer(ctx context.Context, name string) string {
	for _, file := range p.Files {
		found, written := findDefinition(p.texts[file], name)
		if !written {
			continue
		}
		if !isConditional(p.texts[file][:found.offset]) {
			return file
		}
		alone := p.Driver
		alone.Files = []string{file}
		units, err := alone.Load(ctx)
		if err != nil {
			return file
		}
		if _, compiled := findDefinition(units[0].Text(), name); compiled {
			return file
		}
	}
	return ""
}

var conditionalLine = regexp.MustCompile(`(?m)^\s*#\s*(if|endif)`)

// isConditional reports whether the text ends inside an #if.
func isConditional(text string) bool {
	depth := 0
	for _, match := range conditionalLine.FindAllStringSubmatch(text, -1) {
		if match[1] == "if" {
			depth++
		} else {
			depth--
		}
	}
	return depth > 0
}

// definition is a function as its tokens show it.
type definition struct {
	name           string
	offset         int
	parameters     int
	endsWithReturn bool
}

func findDefinition(text, name string) (definition, bool) {
	if strings.Contains(text, name) {
		for _, found := range definitions(text) {
			if found.name == name {
				return found, true
			}
		}
	}
	return definition{}, false
}

func definitions(text string) (found []definition) {
	tokens, functions := source.Outline(text)
	for _, f := range functions {
		if f.Name != "" {
			found = append(found, definition{
				name: f.Name, offset: tokens[f.List].Offset, parameters: words(tokens[f.List+1 : max(f.List+1, f.ListEnd)]).countParameters(),
				endsWithReturn: words(tokens[f.Open:f.Close]).endsWithReturn(),
			})
		}
	}
	return found
}

type words []source.Token

func (w words) at(i int) string {
	if i < 0 || i >= len(w) {
		return ""
	}
	return w[i].Text
}

func (w words) countParameters() int {
	if len(w) == 0 || len(w) == 1 && w.at(0) == "void" {
		return 0
	}
	count := 1
	for _, token := range w {
		if token.Text == "," {
			count++
		}
	}
	return count
}

// endsWithReturn reports whether the last statement of a body, given without its closing brace, returns a value.
func (w words) endsWithReturn() bool {
	start := len(w) - 1
	for start > 0 && !slices.Contains([]string{";", "{", "}"}, w.at(start-1)) {
		start--
	}
	return w.at(start) == "return" && w.at(start+1) != ";"
}

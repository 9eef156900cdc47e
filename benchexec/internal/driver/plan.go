package driver

import (
	"embed"
	"strings"
	"text/template"

	"seltzer/benchexec/internal/calls"
	"seltzer/fuzz/input"
)

//go:embed templates/*.tmpl
var templates embed.FS

// plan says what a driver consists of. Only Included holds text that the user chose, besides names of C.
type plan struct {
	// Included is the file to include, as #include spells it.
	Included string
	Raw      int
	MaxLen   int

	Harness, Initializes bool
	// MayInitialize leaves it to the linker whether there is an LLVMFuzzerInitialize.
	MayInitialize bool
	KLEE          bool

	// WrapsMain gives a project's main the File of that name, or else standard input.
	WrapsMain bool
	File      string

	Stdin int

	Arguments     int
	MainArguments string
	MainReturns   bool

	// Call is the code that makes a function's arguments and calls it.
	Call  string
	Calls *calls.Plan
}

func (p plan) text() (string, error) {
	parsed, err := template.New("driver.c.tmpl").Funcs(template.FuncMap{"length": calls.ReadLength}).ParseFS(templates, "templates/*.tmpl")
	if err != nil {
		return "", err
	}
	var code, text strings.Builder
	if err := parsed.ExecuteTemplate(&code, "code", p); err != nil {
		return "", err
	}
	err = parsed.Execute(&text, map[string]any{"Plan": p, "Declarations": declarations(code.String()), "Code": code.String()})
	return text.String(), err
}

// declarations declares the input functions that some code calls.
func declarations(code string) []string {
	var lines []string
	for name := range strings.FieldsSeq("bool char uchar short ushort int uint longlong ulonglong uint128 float double") {
		if strings.Contains(code, inputPrefix+name+"(") {
			lines = append(lines, "extern "+input.Types[name].C+" "+inputPrefix+name+"(void);")
		}
	}
	if strings.Contains(code, inputPrefix+"memory(") {
		lines = append(lines, "extern void "+inputPrefix+"memory(void *, __SIZE_TYPE__);")
	}
	if strings.Contains(code, "__VERIFIER_assume(") {
		lines = append(lines, "extern void __VERIFIER_assume(int);")
	}
	return lines
}

// Package driver lets Seltzer test code that does not read __VERIFIER_ inputs. It writes the small C file that
// reads them and hands them on: to a harness for libFuzzer or KLEE, to standard input and the arguments, or to a function.
package driver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/benchexec/internal/calls"
	"seltzer/fuzz/input"
	"seltzer/llvmpass"
)

// The limits on a Request. A run can read two million values.
const (
	MaxBytes     = input.MaxBytes
	MaxArguments = 64
)

const (
	defaultHarnessBytes = 4096 // as in libFuzzer
	defaultStringBytes  = 256
	defaultArguments    = 3
	// renamedMain is what the program's main is called where the driver has its own.
	renamedMain = "seltzer_program_main"
)

// Request says which inputs the user has asked for. With the zero value, the program's text decides.
type Request struct {
	// Function has names or patterns, with commas between them.
	Function string
	// Stored, if set, is the driver of version 1 that the tests for that function were made with.
	Stored string
	// Stdin is the most bytes of standard input, and Arguments the most arguments.
	Stdin, Arguments int
	// MaxLen is the most bytes of a harness's input, a string or a buffer. Zero means the default.
	MaxLen int
	// LongestSeed raises the default of MaxLen for a harness, and that of Stdin.
	LongestSeed int
	// AtLeast raises MaxLen and Stdin, given or not, so that a stored test of that many bytes is not cut.
	AtLeast int
	// OwnCode gives a main that gets no other input the standard input and the arguments that it seems to read.
	OwnCode bool
}

func (r Request) namesInputs() bool { return r.Function != "" || r.Stdin > 0 || r.Arguments > 0 }

// Driver is the file in front of the user's code.
type Driver struct {
	Path string
	Text string
	// Given says that the user named the file, so that Seltzer did not write it this time.
	Given bool
	// Calls is nil unless Seltzer has just planned its calls of functions.
	Calls *calls.Plan
}

// Attach returns the program with the driver that it needs, which it writes into folder, as its first file.
// The driver is nil if none is needed. A fault of the user's is an *llvmpass.ProgramError.
func Attach(ctx context.Context, request Request, compiler llvmpass.Driver, folder string) (llvmpass.Source, *Driver, error) {
	if compiler.Project != nil {
		return attachToProject(compiler.Source, folder)
	}
	p, err := readProgram(compiler)
	if err != nil {
		return compiler.Source, nil, err
	}
	d, err := p.takeGivenDriver(request)
	if d == nil && err == nil {
		d, err = p.generate(ctx, request, folder)
	}
	if d == nil || err != nil {
		return compiler.Source, nil, err
	}
	if unfinished := unfinishedLine.FindStringSubmatch(d.Text); unfinished != nil {
		return compiler.Source, d, &llvmpass.ProgramError{Err: &UnfinishedError{Path: d.Path, Cause: unfinished[1]}}
	}
	return p.with(d), d, nil
}

// UnfinishedError says that the user has to complete the driver, which Attach returns beside it.
type UnfinishedError struct{ Path, Cause string }

func (e *UnfinishedError) Error() string {
	return fmt.Sprintf("%s: %s (replace each #error there with code, and name that file among the program's, without --function)", e.Path, e.Cause)
}

func refusal(format string, values ...any) error {
	return &llvmpass.ProgramError{Err: fmt.Errorf(format, values...)}
}

func (p *program) takeGivenDriver(request Request) (*Driver, error) {
	at := slices.IndexFunc(p.Files, func(file string) bool { return isDriver(p.texts[file]) })
	if at < 0 {
		return nil, nil
	}
	d := &Driver{Path: p.Files[at], Text: p.texts[p.Files[at]], Given: true}
	p.Files = slices.Delete(slices.Clone(p.Files), at, at+1)
	switch {
	case !request.namesInputs():
		return d, nil
	case isUnedited(d.Text): // as after `seltzer run *.c` in the output folder
		return nil, nil
	}
	return nil, refusal("%s is a driver already (leave out --function, --stdin and --args, or this file)", d.Path)
}

func (p *program) generate(ctx context.Context, request Request, folder string) (*Driver, error) {
	fit := func(limit int) int { return min(max(limit, request.AtLeast), MaxBytes) }
	isHarness := p.mentions(harnessEntry) && (p.HasCXX() || p.definer(ctx, harnessEntry) != "") && p.definer(ctx, "main") == ""
	if request.OwnCode && !request.namesInputs() && !isHarness && !p.usesKLEE() && p.definer(ctx, "main") != "" {
		if p.matches(readsStdin) {
			request.Stdin = max(defaultHarnessBytes, request.LongestSeed)
		}
		if p.matches(readsArguments) && !p.HasCXX() {
			request.Arguments = defaultArguments
		}
	}
	plan := plan{Arguments: request.Arguments, MaxLen: fit(cmp.Or(request.MaxLen, defaultStringBytes))}
	if request.Stdin > 0 {
		plan.Stdin = fit(request.Stdin)
	}
	var err error
	switch {
	case p.HasCXX() && (request.Function != "" || request.Arguments > 0):
		err = refusal("--function and --args take only C (for C++, write a harness: %s)", harnessEntry)
	case request.Function != "" && request.Arguments > 0:
		err = refusal("--args is for main, which --function does not call (leave out one of them)")
	case request.Function != "":
		err = p.planCall(ctx, request.Function, &plan)
	case request.Arguments > 0:
		err = p.planArguments(ctx, &plan)
	case isHarness:
		plan.Harness, plan.Initializes = true, p.definer(ctx, "LLVMFuzzerInitialize") != ""
		plan.MayInitialize = p.HasCXX()
		plan.MaxLen = fit(cmp.Or(request.MaxLen, max(defaultHarnessBytes, request.LongestSeed)))
		plan.Raw = plan.MaxLen
	}
	if err != nil {
		return nil, err
	}
	plan.KLEE = p.usesKLEE()
	if plan.Stdin > 0 {
		if plan.Raw = 0; !plan.Harness && !plan.KLEE && plan.Included == "" {
			plan.Raw = plan.Stdin
		}
	}
	if !plan.Harness && !plan.KLEE && !request.namesInputs() {
		return nil, nil
	}
	text, err := plan.text()
	if err != nil {
		return nil, err
	}
	if _, stored, isOld := strings.Cut(request.Stored, "\n"); isOld && plan.Calls != nil {
		text, plan.Calls = includeLine.ReplaceAllLiteralString(stored, "#include "+plan.Included), nil
	}
	d := &Driver{Text: signed(text), Calls: plan.Calls}
	return d, d.Save(filepath.Join(folder, FileName))
}

func (p *program) planArguments(ctx context.Context, plan *plan) (err error) {
	file := p.definer(ctx, "main")
	if file == "" {
		return refusal("%s: %w, so --args has nothing to give arguments to", strings.Join(p.Files, ", "), llvmpass.ErrNoMain)
	}
	main, _ := findDefinition(p.texts[file], "main")
	plan.MainArguments = strings.Join([]string{"argc", "argv", "environ"}[:min(main.parameters, 3)], ", ")
	plan.MainReturns = main.endsWithReturn
	plan.Included, err = includeName(file, p.texts[file])
	return err
}

// with puts the driver in front of the program, in the place of the file that it includes.
func (p *program) with(d *Driver) llvmpass.Source {
	src := p.Source
	src.Files, src.OwnFlags = []string{d.Path}, map[string][]string{}
	maps.Copy(src.OwnFlags, p.OwnFlags)
	_, replacesMain := findDefinition(d.Text, "main")
	for _, file := range p.Files {
		if d.includes(file) {
			src.OwnFlags[d.Path] = p.OwnFlags[file]
			continue
		}
		src.Files = append(src.Files, file)
		if _, hasMain := findDefinition(p.texts[file], "main"); hasMain && replacesMain {
			src.OwnFlags[file] = append(slices.Clone(p.OwnFlags[file]), "-Dmain="+renamedMain)
		}
	}
	if d.NeedsHeader() {
		src.Includes = append([]string{includeFolderOf(d.Path)}, src.Includes...)
	}
	return src
}

// Explain adds to the refusal of a program without main what would mend it.
func Explain(src llvmpass.Source, err error) error {
	p, unreadable := readProgram(llvmpass.Driver{Source: src})
	if !errors.Is(err, llvmpass.ErrNoMain) || unreadable != nil {
		return err
	}
	name := "NAME"
	for _, file := range slices.Backward(src.Files) {
		if all := definitions(p.texts[file]); len(all) > 0 {
			name = all[len(all)-1].name
		}
	}
	return refusal("%s: %w (test one function, as with --function %s, or add the file that defines main or %s)",
		strings.Join(src.Files, ", "), llvmpass.ErrNoMain, name, harnessEntry)
}

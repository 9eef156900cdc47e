// Package unittest turns the tests of a function into C that a person could have written. It learns what each call gives
// from a run under AddressSanitizer, and keeps the checks that also hold under the other compiler, with other garbage in memory.
package unittest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/benchexec/internal/calls"
	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// mostRounds bounds how often the tests are built again after some checks have gone.
const mostRounds = 3

// Case is one stored test.
type Case struct {
	Values []witnesses.Value
	// IsFinding says that it is known to have one.
	IsFinding bool
}

// Exporter makes the tests of one program, whose first file is its driver.
type Exporter struct {
	Config   replay.Config
	Plan     *calls.Plan
	Examiner *finding.Examiner
	// Recipe is the build under which the tests must pass.
	Recipe finding.Recipe

	// headers is nil if the tests include the plan's file.
	headers []string
	stubs   string
	values  map[*calls.Test][]witnesses.Value
}

// Export is a file of tests.
type Export struct {
	Text string
	// Failing counts the tests of findings, and LeftOut the stored tests that gave none.
	Tests, Failing, LeftOut int
	// IncludesSource is false if the plan's file has to be linked.
	IncludesSource bool
}

// Export returns the file for a folder.
func (e *Exporter) Export(ctx context.Context, cases []Case, folder string) (*Export, error) {
	var tests, suspects []*calls.Test
	e.values = map[*calls.Test][]witnesses.Value{}
	seen := map[string]bool{}
	for _, each := range cases {
		test, isCall := e.Plan.Spell(each.Values, each.IsFinding)
		if e.values[test] = each.Values; each.IsFinding {
			suspects = append(suspects, test)
		}
		// The finding may have been fixed since.
		if isCall && !seen[test.String()] {
			seen[test.String()], tests = true, append(tests, test)
		}
	}
	checked, err := e.probe(ctx, tests, suspects)
	if err != nil {
		return nil, err
	}
	passing, err := e.verify(ctx, slices.DeleteFunc(slices.Clone(checked), func(c *calls.Checked) bool { return !c.Returns }))
	if err == nil {
		err = e.explain(ctx, passing)
	}
	if err != nil {
		return nil, err
	}
	for _, c := range checked {
		if !slices.Contains(passing, c) {
			suspects = append(suspects, c.Test)
		}
	}
	failing, err := e.exhibits(ctx, suspects)
	all := slices.Concat(passing, failing)
	slices.SortStableFunc(all, func(a, b *calls.Checked) int { return strings.Compare(a.Function, b.Function) })
	head := " * Each test calls a function, and checks what that returns and writes.\n" + finding.ExportCaveat + e.includes(folder) + e.stubs
	if len(failing) > 0 {
		head += finding.ExportedOptions(e.Config.Source)
	}
	return &Export{finding.Signed(calls.NewFile(head, all).Text), len(all), len(failing), len(cases) - len(all), e.headers == nil}, err
}

// includes returns the lines by which a file in a folder gets to the code under test.
func (e *Exporter) includes(folder string) (lines string) {
	for _, header := range e.headers {
		from := folder
		for _, searched := range slices.Backward(e.Config.Source.Includes) {
			if name := driver.IncludeFrom(searched, header); name != "" && !strings.HasPrefix(name, `"..`) {
				from = searched
			}
		}
		lines += "#include " + driver.IncludeFrom(from, header) + "\n"
	}
	if e.headers != nil {
		return lines
	}
	if lines = "#include " + driver.IncludeFrom(folder, e.Plan.File) + "\n"; e.Plan.HasMain() {
		return "#undef main\n#define main seltzer_program_main\n" + lines + "#undef main\n"
	}
	return lines
}

// probe tries the headers first. They may lack a type that only the source has.
func (e *Exporter) probe(ctx context.Context, tests, others []*calls.Test) ([]*calls.Checked, error) {
	for e.headers = e.Plan.Headers(slices.Concat(tests, others)); ; e.headers = nil {
		probe := e.Plan.NewProbe(tests, e.headers == nil)
		output, _, err := e.run(ctx, e.probing(), e.head()+probe.Text)
		if _, refused := errors.AsType[*llvmpass.ProgramError](err); !refused || e.headers == nil {
			return probe.Read(output), err
		}
	}
}

// verify drops the checks that fail in another build, and then the tests that fail in either.
func (e *Exporter) verify(ctx context.Context, tests []*calls.Checked) ([]*calls.Checked, error) {
	for _, b := range []build{e.contrasting(), e.final()} {
		for round := 1; len(tests) > 0; round++ {
			file := calls.NewFile(e.head(), tests)
			_, said, err := e.run(ctx, b, file.Text)
			if err == nil && !strings.Contains(said, " tests passed\n") {
				err = errors.New("the exported tests do not come to an end")
			}
			if err != nil {
				return nil, err
			}
			failures, hasChanged := file.Failures(said), false
			tests = slices.DeleteFunc(tests, func(test *calls.Checked) bool {
				unsteady, fails := failures[test]
				if len(unsteady) == 0 || round == mostRounds {
					return fails
				}
				test.Checks, hasChanged = slices.DeleteFunc(test.Checks, func(check string) bool { return slices.Contains(unsteady, check) }), true
				return false
			})
			if !hasChanged {
				break
			}
		}
	}
	return tests, nil
}

// explain names for each test a branch that no test of its function before it has.
func (e *Exporter) explain(ctx context.Context, tests []*calls.Checked) error {
	var values [][]witnesses.Value
	for _, test := range tests {
		values = append(values, e.values[test.Test])
	}
	covered, err := replay.NewProgram(e.Config).GoalsOf(ctx, values)
	seen := map[string]map[source.Goal]bool{}
	for i, goals := range covered {
		test := tests[i]
		if test.Purpose = "Another outcome of a condition, or a side of a boundary."; seen[test.Function] == nil {
			test.Purpose, seen[test.Function] = "A plain call.", map[source.Goal]bool{}
		}
		goals = slices.DeleteFunc(goals, func(g source.Goal) bool { return seen[test.Function][g] || !e.Plan.Reaches(test.Function, g.Function) })
		if len(goals) > 0 {
			g := goals[max(slices.IndexFunc(goals, func(g source.Goal) bool { return g.Function == test.Function }), 0)]
			test.Purpose = fmt.Sprintf("Branch %q at %s:%d, in %s", g.Kind, filepath.Base(g.File), g.Line, g.Function)
			if len(goals) > 1 {
				test.Purpose += fmt.Sprintf(", and %d more", len(goals)-1)
			}
			test.Purpose += "."
		}
		for _, g := range goals {
			seen[test.Function][g] = true
		}
	}
	return err
}

// exhibits has a test for each finding among the suspects, unless that may be a precondition.
func (e *Exporter) exhibits(ctx context.Context, suspects []*calls.Test) (tests []*calls.Checked, err error) {
	var shown []finding.Finding
	for _, suspect := range suspects {
		run, err := e.Examiner.Examine(ctx, e.values[suspect], nil)
		if err != nil {
			return nil, cmp.Or(ctx.Err(), err)
		}
		if at := slices.IndexFunc(run.Findings, func(f finding.Finding) bool { return f.IsSure() && !slices.ContainsFunc(shown, f.Same) }); at >= 0 {
			found := run.Findings[at]
			shown, found.File = append(shown, found), filepath.Base(found.File)
			exact, _ := e.Plan.Spell(e.values[suspect], true)
			tests = append(tests, exact.Unchecked("Fails until this is fixed: "+found.String()))
		}
	}
	return tests, nil
}

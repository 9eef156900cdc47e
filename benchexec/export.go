package benchexec

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"
	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/unittest"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// maxExportedValues gives a file of about 30 MB, which a compiler can still take.
const maxExportedValues = 4 << 20

func (b *bench) export(c *cli.Context, path string) error {
	if b.config.Source.IsProject() {
		return badInput(fmt.Errorf("%s: --export takes only C files (for C++ or a project, run seltzer replay on the corpus)", b.config.Source.Name()))
	}
	if earlier, _ := textfile.Read(path, source.MaxSize); path == "" || isFile(path) && !finding.IsUneditedExport(earlier) {
		return badInput(fmt.Errorf("--export: %q may hold your own work, and Seltzer will not replace it (remove it, or name another file)", path))
	}
	tests, err := b.testsToExport(c.Context)
	if err != nil {
		return err
	}
	examiner := b.examiner(c)
	if !c.IsSet("cc") {
		examiner.Compilers = []replay.Compiler{replay.GCC, replay.Clang}
	}
	defer examiner.Close()
	var exhibits []finding.Exhibit
	for _, test := range tests {
		if test.isFinding {
			exhibits = append(exhibits, finding.Exhibit{Values: test.Values, ShownBy: test.shownBy})
		}
	}
	recipes, stubs, err := examiner.Recipes(c.Context, exhibits)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o777)
	}
	if err != nil {
		return err
	}
	var made *exported
	if b.driver != nil && b.driver.Calls != nil && b.driver.Request().Stdin == 0 && !b.driver.NeedsHeader() {
		made, err = b.exportCalls(c, examiner, recipes, tests, path)
	} else {
		made, err = b.exportValues(c.Context, examiner, recipes[0].Compiler, tests, stubs, path)
	}
	if err != nil {
		return err
	}
	if err := disk.Write(path, []byte(made.text)); err != nil {
		return fmt.Errorf("%s: cannot write: %w", path, err)
	}
	if !c.IsSet("cc") && recipes[0].Compiler == replay.GCC {
		recipes[0].Compiler = "cc"
	}
	var steps []string
	for _, recipe := range recipes {
		if recipe.Compiler == replay.Clang && b.config.Toolchain != nil {
			recipe.Compiler = replay.Compiler(b.config.Toolchain.Clang)
		}
		compiler := llvmpass.Driver{Path: string(recipe.Compiler), Scratch: b.scratch.Path, Source: b.config.Source}
		made.linked.OwnFlags = compiler.CommandFlags(c.Context)
		ownFlags := made.linked.OwnFlags[compiler.Files[0]]
		if b.driver != nil && b.driver.Calls != nil {
			made.linked.OwnFlags[b.driver.Calls.File] = ownFlags
		}
		steps = append(append(steps, buildSteps(recipe, path, ownFlags, made.linked)...), "./regression")
	}
	_, err = fmt.Fprintf(c.App.Writer, "Wrote %s to %s.%s To run them:\n  %s\n",
		counted(int64(made.tests), "test"), printable(path), made.remark, printable(strings.Join(steps, " && ")))
	return err
}

// exported is a file of tests, with the rest of the program.
type exported struct {
	text, remark string
	tests        int
	linked       llvmpass.Source
}

// storedTest is one to export.
type storedTest struct {
	witnesses.Case
	isFinding bool
	shownBy   replay.Compiler
}

// exportCalls adds to the recipes the flag by which a test fails at a report.
func (b *bench) exportCalls(c *cli.Context, examiner *finding.Examiner, recipes []finding.Recipe, tests []storedTest, path string) (*exported, error) {
	var cases []unittest.Case
	for _, test := range tests {
		cases = append(cases, unittest.Case{Values: test.Values, IsFinding: test.shownBy != ""})
	}
	exporter := unittest.Exporter{Config: b.config, Plan: b.driver.Calls, Examiner: examiner, Recipe: recipes[0]}
	file, err := exporter.Export(c.Context, cases, filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	if file.Tests == 0 {
		return nil, fmt.Errorf("%s: none of its tests is a call that returns, or that has a finding (seltzer replay shows what one does)", b.test)
	}
	for i := range recipes {
		if len(recipes[i].Flags) > 0 {
			recipes[i].Flags = append(recipes[i].Flags, "-fno-sanitize-recover=all")
		}
	}
	made := &exported{text: file.Text, tests: file.Tests, linked: b.config.Source}
	if made.linked.Files = made.linked.Files[1:]; !file.IncludesSource {
		made.linked.Files = append([]string{b.driver.Calls.File}, made.linked.Files...)
	}
	if file.Failing > 0 {
		made.remark = fmt.Sprintf(" %d of them will fail until a finding is fixed.", file.Failing)
	}
	if file.LeftOut > 0 {
		made.remark += fmt.Sprintf(" Left out are %d that repeat another, may break a precondition, or never get to the call.", file.LeftOut)
	}
	return made, nil
}

func (b *bench) exportValues(ctx context.Context, examiner *finding.Examiner, compiler replay.Compiler, tests []storedTest, code, path string) (*exported, error) {
	made := &exported{tests: len(tests), linked: b.config.Source}
	if b.driver != nil {
		code, made.linked.Files = b.driver.TextFor(filepath.Dir(path))+code, made.linked.Files[1:]
		if header, err := b.driver.SaveHeader(path); err != nil {
			return nil, err
		} else if header != "" {
			made.linked.Includes = append([]string{header}, made.linked.Includes[1:]...)
		}
	}
	var cases []witnesses.Case
	var behaviours []finding.Behaviour
	for _, test := range tests {
		behaviour := finding.Behaviour{Status: -1}
		if test.shownBy == "" {
			var err error
			if behaviour, err = examiner.BehaviourOf(ctx, test.Values, compiler); err != nil {
				return nil, err
			}
		}
		cases, behaviours = append(cases, test.Case), append(behaviours, behaviour)
	}
	made.text = finding.Export(b.config.Source, code, cases, behaviours)
	return made, nil
}

// testsToExport takes from an output folder what is this program's: the suite, and the tests of its findings.
func (b *bench) testsToExport(ctx context.Context) (tests []storedTest, err error) {
	values := 0
	for _, part := range b.parts {
		err := witnesses.EachCase(ctx, part.path, func(test witnesses.Case) (bool, error) {
			at := slices.IndexFunc(part.records, func(r finding.Record) bool { return filepath.Base(r.Test) == test.Name })
			stored := storedTest{isFinding: at >= 0 || b.single}
			switch {
			case at >= 0 && !part.records[at].IsSure() || at < 0 && part.onlyRecords:
				return true, nil
			case at >= 0 && !part.records[at].Fixed:
				stored.shownBy = part.records[at].ShownBy
			}
			if values += len(test.Values); values > maxExportedValues {
				return false, badInput(fmt.Errorf("%s: more than the limit of %d values (export single tests)", b.suite, maxExportedValues))
			}
			test.Name = filepath.Join(part.name, test.Name)
			stored.Case = test
			tests = append(tests, stored)
			return true, nil
		})
		if err != nil {
			return nil, err
		}
	}
	if len(tests) == 0 {
		return nil, badInput(fmt.Errorf("%s holds no test of this program (to export another program's, name the folder %s or %s in it)",
			b.suite, witnesses.FolderName, finding.FolderName))
	}
	return tests, nil
}

// buildSteps returns the commands that make ./regression. The program's OwnFlags are those for such a command.
// A file whose flags are not those of the exported one is compiled by itself.
func buildSteps(recipe finding.Recipe, exported string, ownFlags []string, program llvmpass.Source) (steps []string) {
	prefixed := func(prefix string, values []string) (words []string) {
		for _, value := range values {
			words = append(words, prefix+value)
		}
		return words
	}
	compiler := append([]string{string(recipe.Compiler)}, recipe.Flags...)
	if program.DataModel == llvmpass.ILP32 {
		compiler = append(compiler, "-m32")
	}
	common := slices.Concat(prefixed("-I", program.Includes), prefixed("-D", program.Defines))
	inputs := []string{exported}
	for i, file := range program.Files {
		if !slices.Equal(program.OwnFlags[file], ownFlags) {
			object := fmt.Sprintf("regression-%d.o", i+1)
			steps = append(steps, shellquote.Join(slices.Concat(compiler, program.OwnFlags[file], common, []string{"-c", file, "-o", object})...))
			file = object
		}
		inputs = append(inputs, file)
	}
	var searched []string
	for _, object := range program.Objects {
		if strings.Contains(filepath.Base(object), ".so") {
			searched = append(searched, filepath.Dir(object))
		}
	}
	return append(steps, shellquote.Join(slices.Concat(
		compiler, ownFlags, common, inputs, program.Objects, prefixed("-L", program.LibraryFolders),
		prefixed("-Wl,-rpath,", append(searched, program.LibraryFolders...)), prefixed("-l", program.Libraries), []string{"-lm", "-o", "regression"})...))
}

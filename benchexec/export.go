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
	tests, exhibits, err := b.testsToExport(c.Context)
	if err != nil {
		return err
	}
	examiner := b.examiner(c)
	if !c.IsSet("cc") {
		examiner.Compilers = []replay.Compiler{replay.GCC, replay.Clang}
	}
	recipes, code, err := examiner.Recipes(c.Context, exhibits)
	if err != nil {
		return err
	}
	if !c.IsSet("cc") && recipes[0].Compiler == replay.GCC {
		recipes[0].Compiler = "cc"
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	linked := b.config.Source
	if b.driver != nil {
		code, linked.Files = b.driver.TextFor(filepath.Dir(path))+code, linked.Files[1:]
		if header, err := b.driver.SaveHeader(path); err != nil {
			return err
		} else if header != "" {
			linked.Includes = append([]string{header}, linked.Includes[1:]...)
		}
	}
	if err := disk.Write(path, []byte(finding.Export(b.config.Source, code, tests))); err != nil {
		return fmt.Errorf("%s: cannot write: %w", path, err)
	}
	var steps []string
	for _, recipe := range recipes {
		if recipe.Compiler == replay.Clang && b.config.Toolchain != nil {
			recipe.Compiler = replay.Compiler(b.config.Toolchain.Clang)
		}
		compiler := llvmpass.Driver{Path: string(recipe.Compiler), Scratch: b.scratch.Path, Source: b.config.Source}
		linked.OwnFlags = compiler.CommandFlags(c.Context)
		steps = append(append(steps, buildSteps(recipe, path, linked.OwnFlags[compiler.Files[0]], linked)...), "./regression")
	}
	_, err = fmt.Fprintf(c.App.Writer, "Wrote %s to %s. To run them:\n  %s\n",
		counted(int64(len(tests)), "test"), printable(path), printable(strings.Join(steps, " && ")))
	return err
}

// testsToExport takes from an output folder what is this program's: the suite, and the tests of its findings.
func (b *bench) testsToExport(ctx context.Context) (tests []witnesses.Case, exhibits []finding.Exhibit, err error) {
	values := 0
	for _, part := range b.parts {
		err := eachTest(ctx, part.path, func(test witnesses.Case) (bool, error) {
			at := slices.IndexFunc(part.records, func(r finding.Record) bool { return filepath.Base(r.Test) == test.Name })
			switch {
			case at >= 0:
				exhibits = append(exhibits, finding.Exhibit{Values: test.Values, ShownBy: part.records[at].ShownBy})
			case part.onlyRecords:
				return true, nil
			case b.single:
				exhibits = append(exhibits, finding.Exhibit{Values: test.Values})
			}
			if values += len(test.Values); values > maxExportedValues {
				return false, badInput(fmt.Errorf("%s: more than the limit of %d values (export single tests)", b.suite, maxExportedValues))
			}
			test.Name = filepath.Join(part.name, test.Name)
			tests = append(tests, test)
			return true, nil
		})
		if err != nil {
			return nil, nil, err
		}
	}
	if len(tests) == 0 {
		return nil, nil, badInput(fmt.Errorf("%s holds no test of this program (to export another program's, name the folder %s or %s in it)",
			b.suite, witnesses.FolderName, finding.FolderName))
	}
	return tests, exhibits, nil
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

package benchexec

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"
	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// maxExportedValues gives a file of about 30 MB, which a compiler can still take.
const maxExportedValues = 4 << 20

func (b *bench) export(c *cli.Context, path string) error {
	if earlier, _ := textfile.ReadCode(path, source.MaxSize); path == "" || isFile(path) && !strings.HasPrefix(earlier, finding.ExportSignature) {
		return badInput(fmt.Errorf("--export: Seltzer did not write %q and will not replace it (name another file)", path))
	}
	tests, err := b.testsToExport(c.Context)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	program, driverCode := b.config.Source, ""
	linked := program
	if b.driver != nil {
		driverCode, linked.Files = b.driver.TextFor(filepath.Dir(path)), program.Files[1:]
		if header, err := b.driver.SaveHeader(path); err != nil {
			return err
		} else if header != "" {
			linked.Includes = append([]string{header}, linked.Includes[1:]...)
		}
	}
	var text bytes.Buffer
	if err := finding.Export(&text, program, driverCode, tests); err != nil {
		return err
	}
	if err := disk.Write(path, text.Bytes()); err != nil {
		return fmt.Errorf("%s: cannot write: %w", path, err)
	}
	_, err = fmt.Fprintf(c.App.Writer, "Wrote %s to %s. To run them:\n  %s && ./regression\n",
		counted(int64(len(tests)), "test"), printable(path), printable(shellquote.Join(buildCommand(path, linked)...)))
	return err
}

// testsToExport adds to the suite of an output folder the tests of its findings.
func (b *bench) testsToExport(ctx context.Context) (tests []witnesses.Case, err error) {
	values := 0
	add := func(folder string) func(witnesses.Case) (bool, error) {
		return func(test witnesses.Case) (bool, error) {
			if values += len(test.Values); values > maxExportedValues {
				return false, badInput(fmt.Errorf("%s: more than the limit of %d values (export single tests)", b.suite, maxExportedValues))
			}
			test.Name = filepath.Join(folder, test.Name)
			tests = append(tests, test)
			return true, nil
		}
	}
	findings := filepath.Join(b.suite, job.FindingsFolder)
	if !isFile(filepath.Join(b.suite, witnesses.FolderName)) || !isFile(filepath.Join(findings, "seltzer-1.xml")) {
		err = eachTest(ctx, b.suite, add(""))
		return tests, err
	}
	if err := eachTest(ctx, b.suite, add(witnesses.FolderName)); err != nil {
		return nil, err
	}
	err = eachTest(ctx, findings, add(job.FindingsFolder))
	return tests, err
}

// buildCommand gives all files the flags of each, which is right for most programs.
func buildCommand(exported string, program llvmpass.Source) []string {
	words := []string{"cc"}
	if program.DataModel == llvmpass.ILP32 {
		words = append(words, "-m32")
	}
	add := func(prefix string, values ...string) {
		for _, value := range values {
			if !slices.Contains(words, prefix+value) {
				words = append(words, prefix+value)
			}
		}
	}
	for _, file := range slices.Sorted(maps.Keys(program.OwnFlags)) {
		add("", program.OwnFlags[file]...)
	}
	add("", program.Flags...)
	add("-I", program.Includes...)
	add("-D", program.Defines...)
	add("", slices.Concat([]string{exported}, program.Files, program.Objects)...)
	add("-L", program.LibraryFolders...)
	add("-l", append(program.Libraries, "m")...)
	return append(words, "-o", "regression")
}

package benchexec

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass/project"
	"seltzer/witnesses"
)

// singleFolder is where in the scratch folder a single test is put.
const singleFolder = "test"

// part is a folder or a zip of the tests that are meant.
type part struct {
	path string
	name string // within an output folder
	// records has the findings among them. With onlyRecords, the other tests there are not meant.
	records     []finding.Record
	onlyRecords bool
}

// longestString is the most bytes that one string of any test can have.
func (b *bench) longestString(ctx context.Context) (longest int, err error) {
	for _, part := range b.parts {
		err = errors.Join(err, witnesses.EachCase(ctx, part.path, func(test witnesses.Case) (bool, error) {
			for i, value := range test.Values {
				if value.Low < uint64(len(test.Values)-i) && (i == 0 || b.driver.Raw() == 0) {
					longest = max(longest, int(value.Low))
				}
			}
			return true, nil
		}))
	}
	return longest, err
}

// makeRoom raises the driver's limits, so that it cuts no test.
func (b *bench) makeRoom(c *cli.Context, settings job.Settings, longest int) error {
	limits := b.driver.Request()
	if isShort := func(limit int) bool { return 0 < limit && limit < longest }; (isShort(limits.MaxLen) || isShort(limits.Stdin)) && !b.driver.Given {
		settings.Request.AtLeast = longest
		if err := b.attach(c.Context, settings); err != nil {
			return err
		}
	}
	most := int(b.driver.Raw())
	switch {
	case longest > driver.MaxBytes:
		return badInput(fmt.Errorf("%s: a test has more than the limit of %d bytes", b.test, driver.MaxBytes))
	case most > 0 && most < longest:
		return badInput(fmt.Errorf("%s takes at most %d bytes, but a test has %d (raise the limit in that file, or leave the file out)",
			b.driver.Path, most, longest))
	}
	return nil
}

// takeSingleTest takes a file that is no zip for one test, and gives it a folder of its own. A test in XML is put
// there. Raw bytes are returned, since their XML depends on the driver.
func (b *bench) takeSingleTest() (raw []byte, isRaw bool, err error) {
	path, extension := b.suite, strings.ToLower(filepath.Ext(b.suite))
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || extension == ".zip" {
		return nil, false, nil //nolint:nilerr // the reader of suites says what is wrong
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, false, badInput(err)
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, driver.MaxBytes+1))
	if err != nil {
		return nil, false, badInput(err)
	}
	text, _ := textfile.Decode(head)
	isXML := strings.Contains(text, "<testcase") && extension != ".bin" || b.driver.Raw() == 0 && extension == ".xml"
	if !isXML && b.driver.Raw() == 0 && (bytes.HasPrefix(head, []byte("PK")) || isSource(path)) {
		return nil, false, nil
	}
	if b.suite, err = b.scratch.Folder(singleFolder); err != nil {
		return nil, false, err
	}
	if b.single = true; isXML {
		return nil, false, os.Symlink(absolute(path)[0], b.copyOf(path))
	}
	return head, true, nil
}

func (b *bench) copyOf(test string) string {
	return filepath.Join(b.suite, strings.TrimSuffix(filepath.Base(test), filepath.Ext(test))+".xml")
}

func isSource(path string) bool {
	return task.IsProgram(path) || task.IsDefinition(path) || project.IsCXXFile(path)
}

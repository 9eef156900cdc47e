package replay

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// stdinWords are the ways to standard input. One that is not taken costs only a second run of each test.
var stdinWords = wordSet(`stdin getchar getchar_unlocked getwchar gets scanf vscanf wscanf __isoc99_scanf __isoc23_scanf
	read readv fdopen dup dup2 close "/dev/stdin"`)

func mayReadStdin(units []*source.Unit) bool {
	for _, unit := range units {
		o := newOutline(unit.Text())
		for _, f := range o.functions {
			if slices.ContainsFunc(o.tokens[f.Open:f.Close], func(t source.Token) bool { return stdinWords[t.Text] }) {
				return true
			}
		}
	}
	return false
}

// stdinFeeder runs tests as TestCov does, with a line of standard input for each value. What the
// program itself reads there is missing from the test.
type stdinFeeder struct{ runner *runner }

func newStdinFeeder(config Config, b *build) (*stdinFeeder, error) {
	stdin, err := os.OpenFile(filepath.Join(filepath.Dir(b.path), "stdin"), os.O_RDONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	r, err := newRunner(config, b)
	if err != nil {
		return nil, errors.Join(err, stdin.Close())
	}
	r.stdin = stdin
	return &stdinFeeder{r}, nil
}

func (f *stdinFeeder) close() {
	f.runner.close()
	_ = f.runner.stdin.Close()
}

func (f *stdinFeeder) run(ctx context.Context, values []witnesses.Value) (*outcome, error) {
	file, err := os.Create(f.runner.stdin.Name())
	if err != nil {
		return nil, err
	}
	lines := bufio.NewWriter(file)
	for i, value := range values {
		if i > 0 {
			_ = lines.WriteByte('\n') // Flush has the error.
		}
		_, _ = lines.WriteString(spell(value))
	}
	_, err = f.runner.stdin.Seek(0, io.SeekStart)
	if err := errors.Join(err, lines.Flush(), file.Close()); err != nil {
		return nil, err
	}
	return f.runner.run(ctx, request{fromStdin: true})
}

// spell writes an integer in decimal, as nearly all suites do. TestCov reads no more than 64 bits.
func spell(value witnesses.Value) string {
	switch {
	case value.Spelling == witnesses.Unreadable:
		return "?"
	case value.Spelling != witnesses.Integer:
		text := strconv.FormatFloat(value.Number, 'g', -1, 64)
		if strings.Trim(text, "-0123456789") == "" {
			text += ".0"
		}
		return text
	case int64(value.High) < 0:
		return strconv.FormatInt(int64(value.Low), 10)
	}
	return strconv.FormatUint(value.Low, 10)
}

func checkStdin(reader *witnesses.Reader, test witnesses.Case, ran, underTestCov *outcome) {
	const cause = "the program reads standard input, where TestCov puts the test, so under TestCov it "
	switch {
	case ran.reachesError && !underTestCov.reachesError:
		reader.Report(test.Name, cause+"misses the error")
	case ran.ending != timedOut && (!slices.Equal(ran.goals, underTestCov.goals) || ran.clean() != underTestCov.clean()):
		reader.Report(test.Name, cause+"takes another path")
	}
}

package benchexec

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/witnesses"
)

func validateOutput(t *testing.T, arguments ...string) (string, error) {
	t.Helper()
	var output strings.Builder
	app := newApp()
	app.Writer = &output
	err := execute(t.Context(), app, append([]string{"seltzer", "validate"}, arguments...))
	return output.String(), err
}

func TestValidateCommand(t *testing.T) {
	dir := t.TempDir()
	program := filepath.Join(dir, "a.c")
	writer, err := witnesses.NewWriter(dir)
	if err != nil {
		t.Fatal(err)
	}
	hit := goal.Test{Input: input.Input{Values: []uint64{7}, Kinds: []input.Kind{input.Int32}}}
	if err := errors.Join(
		writer.Begin(witnesses.Start{Resumed: []goal.Test{hit}}), writer.Finish(), writer.Close(),
		os.WriteFile(program, []byte("int main(void) { if (__VERIFIER_nondet_int() == 7) reach_error(); }"), 0o600),
		os.WriteFile(filepath.Join(dir, witnesses.FolderName, "a\x1b.xml"), []byte("<testcase/>"), 0o600),
	); err != nil {
		t.Fatal(err)
	}

	text, err := validateOutput(t, program, dir)
	for _, want := range []string{`"a\x1b.xml": skipped`, "1 of 2 (50.0%)", "reached by seltzer-000001.xml"} {
		if err != nil || !strings.Contains(text, want) {
			t.Errorf("got %q, %v; want %q", text, err, want)
		}
	}

	var result replay.Result
	text, err = validateOutput(t, program, filepath.Join(dir, witnesses.ZipName), "--json", "--cc", "gcc")
	if err := errors.Join(err, json.Unmarshal([]byte(text), &result)); err != nil ||
		result.Compiler != replay.GCC || result.Coverage != 0.5 || !result.ErrorReached {
		t.Errorf("got %s, %v", text, err)
	}

	for _, arguments := range [][]string{{program}, {program, program}, {program, dir, "--cc", "tcc"}} {
		_, err := validateOutput(t, arguments...)
		if status, ok := errors.AsType[cli.ExitCoder](err); !ok || status.ExitCode() != exitBadInput {
			t.Errorf("%v: got %v", arguments, err)
		}
	}
}

package benchexec

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/urfave/cli/v2"
)

func TestFlagsMoveAheadOfFiles(t *testing.T) {
	for typed, want := range map[string]string{
		"a.c --seed 1 b.c --qemu": "--seed 1 --qemu -- a.c b.c",
		"a.c -lm -DN=1 -I inc":    "-l m -D N=1 -I inc -- a.c",
		"--output --qemu a.c":     "--output --qemu -- a.c",
		"--seed=1 -- -a.c --qemu": "--seed=1 -- -a.c --qemu",
		"a.c --help":              "--help",
	} {
		got, err := flagsFirst(runCommand().Flags, strings.Fields(typed))
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%q became %q, %v; want %q", typed, got, err, want)
		}
	}
}

// spelledOut returns what givenFlags makes of a command line of run.
func spelledOut(t *testing.T, words []string) (given []string) {
	t.Helper()
	app := newApp()
	app.Command("run").Action = func(c *cli.Context) error {
		given = givenFlags(c, c.Command.Flags)
		return nil
	}
	if err := execute(t.Context(), app, append([]string{"seltzer"}, words...)); err != nil {
		t.Fatal(err)
	}
	return given
}

func TestGivenFlagsCanBeGivenAgain(t *testing.T) {
	given := spelledOut(t, []string{"run", "a.c", "--memory-limit", "1.5 gb", "-DPAIR=1, 2", "-Dx", "--qemu", "--time-limit=1m30s", "--seed", "7"})
	want := []string{"--define=PAIR=1, 2", "--define=x", "--qemu=true", "--seed=7", "--time-limit=90s", "--memory-limit=1500MB"}
	if again := spelledOut(t, append([]string{"run"}, given...)); !slices.Equal(given, want) || !slices.Equal(again, want) {
		t.Errorf("got %q and then %q, want %q", given, again, want)
	}
}

func TestFizzerOptions(t *testing.T) {
	fizzer := "--input_file p.c --output_dir o --m32 --max_seconds 1 --max_executions 2 --max_trace_length 3 --max_stack_size 4 " +
		"--max_stdin_bytes 5 --max_exec_milliseconds 6 --max_exec_megabytes 7 --stdin_model stdin_replay_bytes_then_repeat_85 " +
		"--optimizer_max_seconds 8 --optimizer_max_trace_length 9 --optimizer_max_stdin_bytes=10 --test_type testcomp --silent_mode"
	run := "run p.c --strategy paper --output o --data-model ILP32 --time-limit 1s --max-executions 2 --max-trace-length 3 " +
		"--max-stack-size 4 --max-input-bytes 5 --max-run-time 6ms --max-run-memory 7MiB --fill-byte 85 " +
		"--optimizer-time 8s --optimizer-trace-length 9 --optimizer-input-bytes 10 --quiet"
	if got, want := spelledOut(t, strings.Fields(fizzer)), spelledOut(t, strings.Fields(run)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestQuantities(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"900": 900 * time.Second, "15 min": 15 * time.Minute, ".5S": time.Second / 2, "1h2m": 62 * time.Minute,
		"0": 0, "-1s": 0, "1,5s": 0, "NaN": 0, "5GB": 0, "99999999999999999999": 0,
	} {
		var got duration
		if err := got.Set(text); time.Duration(got) != want || (err != nil) != (want == 0) {
			t.Errorf("the time %q gave %v, %v", text, time.Duration(got), err)
		}
	}
	for text, want := range map[string]size{"15 GB": 15e9, "2gib": 2 << 30, "0.5G": 5e8, "300": 300, "": 0, "2s": 0, "1e9": 0} {
		var got size
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("the size %q gave %v, %v", text, got, err)
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		number := (1 + random.Int64N(1<<20)) << random.IntN(28)
		var s size
		var d duration
		if s.Set(new(size(number)).String()) != nil || d.Set(new(duration(number)).String()) != nil || int64(s) != number || int64(d) != number {
			t.Fatalf("%d was read back as the size %d and the time %d", number, s, d)
		}
	}
}

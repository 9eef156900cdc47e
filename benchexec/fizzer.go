package benchexec

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// fizzerOptions maps each of Fizzer's options that takes a plain value to run's flag, and to the
// unit that the option implies.
var fizzerOptions = map[string]struct{ flag, unit string }{
	"output_dir":                 {"output", ""},
	"max_seconds":                {"time-limit", "s"},
	"max_executions":             {"max-executions", ""},
	"max_trace_length":           {"max-trace-length", ""},
	"max_stack_size":             {"max-stack-size", ""},
	"max_stdin_bytes":            {"max-input-bytes", ""},
	"max_exec_milliseconds":      {"max-run-time", "ms"},
	"max_exec_megabytes":         {"max-run-memory", "MiB"},
	"optimizer_max_seconds":      {"optimizer-time", "s"},
	"optimizer_max_trace_length": {"optimizer-trace-length", ""},
	"optimizer_max_stdin_bytes":  {"optimizer-input-bytes", ""},
}

// fizzerChoices has run's flags for each value of the options that take one of a few.
var fizzerChoices = map[string]map[string][]string{
	"stdin_model": {
		"stdin_replay_bytes_then_repeat_zero": {"--fill-byte=0"},
		"stdin_replay_bytes_then_repeat_85":   {"--fill-byte=85"},
	},
	"test_type": {"testcomp": nil},
}

// isFizzerCommand reports whether the words are those of a script that was written for Fizzer.
func isFizzerCommand(words []string) bool {
	return len(words) > 0 && strings.HasPrefix(words[0], "--") && slices.ContainsFunc(words, func(word string) bool {
		return word == "--input_file" || strings.HasPrefix(word, "--input_file=")
	})
}

// fromFizzer translates Fizzer's command line into that of run.
func fromFizzer(words []string) ([]string, error) {
	run := []string{"run", "--strategy=paper"}
	options := flag.NewFlagSet("", flag.ContinueOnError)
	options.SetOutput(io.Discard)
	file := options.String("input_file", "", "")
	ilp32 := options.Bool("m32", false, "")
	silent := options.Bool("silent_mode", false, "")
	for name, to := range fizzerOptions {
		options.Func(name, "", func(value string) error {
			if name == "optimizer_max_seconds" && value == "0" {
				// Zero leaves the optimizer no time, where run would take it for its default.
				value = "0.001"
			} else if count, err := strconv.ParseUint(value, 10, 63); name != "output_dir" && (err != nil || count == 0) {
				return errors.New("give a whole number above zero")
			}
			run = append(run, "--"+to.flag+"="+value+to.unit)
			return nil
		})
	}
	for name, choices := range fizzerChoices {
		options.Func(name, "", func(value string) error {
			flags, known := choices[value]
			if !known {
				return fmt.Errorf("give %s", strings.Join(slices.Sorted(maps.Keys(choices)), " or "))
			}
			run = append(run, flags...)
			return nil
		})
	}
	if err := options.Parse(words); err != nil {
		return nil, fmt.Errorf("%w (docs/usage.md lists the options that go with --input_file)", err)
	}
	if options.NArg() > 0 {
		return nil, fmt.Errorf("unexpected argument %q (with --input_file, give options only)", options.Arg(0))
	}
	if *ilp32 {
		run = append(run, "--data-model=ILP32")
	}
	if *silent {
		run = append(run, "--quiet")
	}
	return append(run, "--", *file), nil
}

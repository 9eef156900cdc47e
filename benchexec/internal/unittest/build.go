package unittest

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
)

const (
	// allTestsTime is for a program that runs all the tests, each within a limit of its own.
	allTestsTime = 5 * time.Minute
	mostOutput   = 256 << 20
)

// build is one way to compile and run a file of tests.
type build struct {
	finding.Recipe
	env []string
}

const addressOptions = "ASAN_OPTIONS=symbolize=0:detect_odr_violation=0:max_allocation_size_mb=256:max_malloc_fill_size=65536"

func (e *Exporter) probing() build {
	return build{finding.Recipe{Compiler: e.Recipe.Compiler, Flags: []string{"-g", "-fsanitize=address"}}, []string{addressOptions + ":detect_leaks=0"}}
}

// contrasting fills what is not initialised otherwise than AddressSanitizer does.
func (e *Exporter) contrasting() build {
	return build{finding.Recipe{Compiler: replay.Clang, Flags: []string{"-ftrivial-auto-var-init=pattern"}}, []string{"MALLOC_PERTURB_=85"}}
}

// final takes no stale pointer on the stack for a reason to overlook a leak.
func (e *Exporter) final() build {
	flags := slices.Concat([]string{"-fsanitize=address"}, e.Recipe.Flags, []string{"-fno-sanitize-recover=all"})
	return build{finding.Recipe{Compiler: e.Recipe.Compiler, Flags: flags}, []string{addressOptions, "LSAN_OPTIONS=use_stacks=0:use_registers=0"}}
}

func (e *Exporter) head() string {
	return "/*\n" + finding.ExportCaveat + e.includes(e.Config.Scratch)
}

// run compiles a text in the place of the driver, and runs it confined.
func (e *Exporter) run(ctx context.Context, b build, text string) (stdout, stderr string, err error) {
	config, path := e.Config, filepath.Join(e.Config.Scratch, "tests.c")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return "", "", err
	}
	src := &config.Source
	src.Files, src.OwnFlags, config.TestTime = slices.Clone(src.Files), maps.Clone(src.OwnFlags), allTestsTime
	src.OwnFlags[path], src.Files[0] = src.OwnFlags[src.Files[0]], path
	if e.headers != nil {
		src.Files, src.OwnFlags[e.Plan.File] = append(src.Files, e.Plan.File), src.OwnFlags[path]
	}
	var watches []replay.Watch
	if slices.Contains(b.Flags, "-fsanitize=address") {
		watches = append(watches, replay.LeaksAtExit)
	}
	made, err := replay.NewProgram(config).BuildWith(ctx, b.Compiler, watches, b.Flags...)
	if err != nil {
		return "", "", err
	}
	var out, said bounded
	_, err = made.Observe(ctx, replay.Trial{Env: b.env, Stdout: &out, Stderr: &said})
	e.stubs = made.Stubs
	return out.text.String(), said.text.String(), err
}

// bounded drops what a program writes past mostOutput.
type bounded struct{ text strings.Builder }

func (b *bounded) Write(data []byte) (int, error) {
	b.text.Write(data[:min(len(data), mostOutput-b.text.Len())])
	return len(data), nil
}

// Package enginetest runs the engine on small programs, for the tests of the engine and of its policies.
package enginetest

import (
	"context"
	"path/filepath"
	"testing"
	"time"

	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/target"
	"seltzer/llvmpass"
)

// patience only keeps a broken search from running for ever; a sound one needs a second at most.
const patience = time.Minute

// Outcome is what one search handed back.
type Outcome struct {
	fuzz.Stats
	Tests, Hits []goal.Test
	Err         error
}

// Search runs the mutating searches on a program of the test's testdata, unless adjust says otherwise.
func Search(t *testing.T, name string, model llvmpass.DataModel, adjust func(*fuzz.Config)) Outcome {
	t.Helper()
	return SearchSource(t, "", name, llvmpass.Source{DataModel: model}, adjust)
}

// SearchSource is Search with a clang and settings of its own.
func SearchSource(t *testing.T, clang, name string, source llvmpass.Source, adjust func(*fuzz.Config)) Outcome {
	t.Helper()
	toolchain, err := llvmpass.FindToolchain(t.Context(), clang)
	if err != nil {
		t.Fatal(err)
	}
	source.Files, source.ErrorFunction = []string{filepath.Join("testdata", name)}, "reach_error"
	build, err := toolchain.Compile(t.Context(), source, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	emulator, err := target.Emulator(source.DataModel == llvmpass.ILP32, false)
	if err != nil {
		t.Fatal(err)
	}
	var result Outcome
	config := fuzz.Config{
		Program:    build.Program,
		Executable: target.Executable{Path: build.Path, Emulator: emulator, Scratch: t.TempDir()},
		Strategies: fuzz.Mutate,
		Explain:    true,
		Limits:     fuzz.DefaultLimits(), Optimizer: fuzz.DefaultOptimizer(),
		Save: func(test goal.Test, _ bool) error {
			result.Tests = append(result.Tests, test)
			return nil
		},
		Prove: func(hit fuzz.Hit, _ int) (bool, error) {
			result.Hits = append(result.Hits, hit.Test)
			return true, nil
		},
	}
	adjust(&config)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	result.Stats, result.Err = fuzz.Run(ctx, config)
	return result
}

// SeekError adjusts a search to want the error alone.
func SeekError(config *fuzz.Config) { config.Objective = goal.Error }

// MustStop ends the test unless the search ended for a reason.
func (o Outcome) MustStop(t *testing.T, reason fuzz.StopReason) {
	t.Helper()
	if o.Err != nil || o.StopReason != reason {
		t.Fatalf("stopped with %q and error %v, want %q; searches: %+v", o.StopReason, o.Err, reason, o.Searches)
	}
}

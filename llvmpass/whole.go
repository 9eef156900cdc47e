package llvmpass

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"seltzer/fuzz/goal"
)

// This file builds a project. It has no quick build: the first one is optimized, and is kept in the store.

const (
	executableFile = "program"
	madeFile       = "made.json"
	// The engine reckons in quick builds. Of a project, one would take about this part of the time.
	quickDivisor = 3
)

// bitcodeFlags have clang emit what it would optimise, such as the bodies of inline functions, and leave that to us.
var bitcodeFlags = []string{
	"-O1", "-Xclang", "-disable-llvm-passes", "-emit-llvm", "-gline-tables-only", "-fno-discard-value-names", "-fno-pic", "-fwrapv",
	"-fno-strict-aliasing", "-ffp-contract=off", "-fno-stack-protector", "-fno-addrsig", "-fno-delete-null-pointer-checks", "-fno-finite-loops",
}

// made is what the store keeps beside an executable.
type made struct {
	Undefined []string
	Time      time.Duration
}

func (b *Build) compileProject(ctx context.Context, src Source) (err error) {
	if b.units, err = b.toolchain.LoadUnits(ctx, src, b.folder); err != nil {
		return err
	}
	b.bundle.inputs, err = b.units.LinkerWords()
	if err != nil {
		return err
	}
	folder, err := b.units.Obtain(b.projectKey(optimized), func(folder string) error { return b.makeFirst(ctx, folder) })
	if err != nil {
		return err
	}
	var facts made
	data, err := os.ReadFile(filepath.Join(folder, madeFile))
	if err = errors.Join(err, json.Unmarshal(data, &facts)); err != nil {
		return fmt.Errorf("%s is damaged: %w (remove it)", folder, err)
	}
	b.Path, b.Time, b.bundle.Undefined = filepath.Join(folder, executableFile), facts.Time/quickDivisor, facts.Undefined
	return b.readDescription(filepath.Join(folder, descriptionFile))
}

func (b *Build) projectKey(m mode) []string {
	key := []string{string(m), b.parts.pass, b.parts.runtime, b.parts.plain, b.bundle.ErrorFunction, fmt.Sprint(b.bundle.Wanted, b.bundle.LargestRequest)}
	for _, file := range embedded(librarySources, "library") {
		key = append(key, file.text)
	}
	return slices.Concat(key, bitcodeFlags, b.units.Key())
}

func (b *Build) makeFirst(ctx context.Context, folder string) error {
	if b.units.source.Project != nil {
		b.units.prune()
	}
	if err := b.listUnits(ctx); err != nil {
		return err
	}
	start := time.Now()
	if err := b.instrument(ctx, optimized); err != nil {
		return b.explainMissingMain(err)
	}
	if err := b.linkFirst(ctx, optimized, filepath.Join(folder, executableFile)); err != nil {
		return err
	}
	facts, err := json.Marshal(made{b.bundle.Undefined, time.Since(start)})
	description, unread := os.ReadFile(b.file(descriptionFile))
	return errors.Join(err, unread,
		os.WriteFile(filepath.Join(folder, madeFile), facts, 0o600), os.WriteFile(filepath.Join(folder, descriptionFile), description, 0o600))
}

func (b *Build) listUnits(ctx context.Context) error {
	flags := slices.Concat(bitcodeFlags, checkFlags(b.bundle.Wanted))
	if !b.bundle.Wanted.Has(goal.InvalidAccess) {
		flags = append(flags, "-Xclang", "-disable-lifetime-markers")
	}
	list, err := b.units.list(ctx, flags)
	if err != nil {
		return err
	}
	return os.WriteFile(b.file("units"), []byte(strings.Join(list, "\x00")), 0o600)
}

// instrumentProject has the pass link the units into an empty one.
func (b *Build) instrumentProject(ctx context.Context, m mode) error {
	level := "-O0"
	if m == optimized {
		level = "-O1"
	}
	args := []string{level, "-fno-pic", "-ffp-contract=off", "-fno-discard-value-names", "-fpass-plugin=" + b.parts.pass, "-xc", os.DevNull}
	return b.clang(ctx, append(b.passSettings(m), "SELTZER_UNITS="+b.file("units")), args, "-o", b.file(string(m)+".o"))
}

func (b *Build) traceProject(ctx context.Context) (string, error) {
	folder, err := b.units.Obtain(b.projectKey(tracing), func(folder string) error {
		err := b.listUnits(ctx)
		if err == nil {
			_, err = b.make(ctx, tracing, nil, filepath.Join(folder, executableFile))
		}
		return err
	})
	if err != nil {
		return "", err
	}
	return filepath.Join(folder, executableFile), nil
}

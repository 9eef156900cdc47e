package replay

import (
	"cmp"
	"context"
	"regexp"
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// OrderMatters reports whether gcc may read a test's values in another order than clang does, so
// that Mirrors has work to do. It compiles nothing. It is false without gcc.
func (p *Program) OrderMatters(ctx context.Context) bool {
	if _, err := p.compilerPath(GCC); err != nil {
		return false
	}
	var outlines []*outline
	hasMacros := len(p.config.Source.Defines)+len(p.config.Source.Includes) > 0
	for _, file := range p.config.Source.Files {
		text, err := textfile.Read(file, source.MaxSize)
		if err != nil {
			return false
		}
		// The system's headers hide no reads, so most programs need not pay for the preprocessor.
		hasMacros = hasMacros || ownMacros.MatchString(text)
		outlines = append(outlines, newOutline(text))
	}
	if !hasMacros {
		return orderMatters(outlines)
	}
	b, err := p.newBuilder(Clang)
	if err != nil {
		return false
	}
	units, _ := b.Load(ctx) // the compiler reports a fault of the program
	outlines = outlines[:0]
	for _, unit := range units {
		outlines = append(outlines, newOutline(unit.Text()))
	}
	return orderMatters(outlines)
}

var ownMacros = regexp.MustCompile(`#\s*(define|include\s*")`)

// Mirrors returns, for each test whose values gcc reads in another order, a test that gives each call
// under gcc the value that it gets under clang. When ctx ends, or if a compiler refuses the
// program, it returns those that it has, with no error.
func (p *Program) Mirrors(ctx context.Context, tests []goal.Test) ([]goal.Test, error) {
	var mirrors []goal.Test
	err := p.eachMirror(ctx, tests, func(mirror goal.Test) { mirrors = append(mirrors, mirror) })
	if ctx.Err() != nil || isProgramError(err) {
		return mirrors, nil
	}
	return mirrors, err
}

func (p *Program) eachMirror(ctx context.Context, tests []goal.Test, found func(goal.Test)) error {
	gcc, err := p.runner(ctx, GCC, locateCalls)
	if err != nil {
		return err
	}
	defer gcc.close()
	clang, err := p.runner(ctx, Clang, locateCalls)
	if err != nil {
		return err
	}
	defer clang.close()
	for _, test := range tests {
		original, err := clang.run(ctx, request{values: witnesses.Values(test.Input)})
		if err != nil {
			return err
		}
		reordered, err := gcc.run(ctx, byContext(original))
		if err != nil {
			return err
		}
		mirror := reordered.test()
		if n := mirror.Input.Len(); n > test.Input.Len() || !slices.Equal(mirror.Input.Values, test.Input.Values[:n]) {
			found(mirror)
		}
	}
	return nil
}

// byContext asks for a run in which each calling context gets the values that it got in another.
func byContext(original *outcome) request {
	reads := slices.Clone(original.reads)
	slices.SortStableFunc(reads, func(a, b read) int { return cmp.Compare(a.Context, b.Context) })
	var r request
	for _, read := range reads {
		r.values, r.contexts = append(r.values, original.values[read.Value]), append(r.contexts, read.Context)
	}
	return r
}

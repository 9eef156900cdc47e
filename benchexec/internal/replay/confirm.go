package replay

import (
	"cmp"
	"context"
	"errors"
	"os/exec"
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// Verdict says what the plain builds made of an error hit.
type Verdict struct {
	// Tests has the tests to keep. Each reaches the error under a compiler that had no such test yet.
	Tests []goal.Test
	// Holds says that each compiler now has one, from this hit or from an earlier one. gcc counts
	// only if it is present and accepts the program.
	Holds bool
	// Witness describes the first hit under clang. It is nil for any other, past
	// witnesses.MaxWitnessInputs, and if the error function is called through a pointer.
	Witness *witnesses.Witness
}

// Confirm replays an error hit under clang and gcc. If it fails under gcc, it tries the values in
// gcc's order. With an error, such as the end of ctx, the verdict has what was confirmed until then.
func (p *Program) Confirm(ctx context.Context, test goal.Test) (Verdict, error) {
	var verdict Verdict
	clang, err := p.runner(ctx, Clang, locateCalls)
	if err != nil {
		return verdict, err
	}
	defer clang.close()
	original, err := clang.run(ctx, request{values: witnesses.Values(test.Input), stopAtError: true})
	if err != nil {
		return verdict, err
	}
	if original.reachesError && !p.hits[Clang] {
		p.hits[Clang] = true
		verdict.Tests, verdict.Witness = []goal.Test{test}, p.witness(clang.build, original)
	}
	if !p.hits[GCC] {
		if err := p.confirmByGCC(ctx, test, original, &verdict); err != nil {
			return verdict, err
		}
	}
	verdict.Holds = p.hits[Clang] && p.hits[GCC]
	return verdict, nil
}

func (p *Program) confirmByGCC(ctx context.Context, test goal.Test, original *outcome, verdict *Verdict) error {
	gcc, err := p.runner(ctx, GCC, locateCalls)
	if errors.Is(err, exec.ErrNotFound) || isProgramError(err) {
		p.hits[GCC] = true
		return nil
	} else if err != nil {
		return err
	}
	defer gcc.close()
	result, err := gcc.run(ctx, request{values: original.values, stopAtError: true})
	if err != nil {
		return err
	}
	if result.reachesError {
		p.hits[GCC], verdict.Tests = true, []goal.Test{test}
		return nil
	}
	reordered := byContext(original)
	reordered.stopAtError = true
	if result, err = gcc.run(ctx, reordered); err == nil && result.reachesError {
		p.hits[GCC], verdict.Tests = true, append(verdict.Tests, result.test())
	}
	return err
}

func isProgramError(err error) bool {
	_, refused := errors.AsType[*llvmpass.ProgramError](err)
	return refused
}

// witness leaves out the reads whose call is not written out in the program's own files, such as
// one in a macro, and those of __VERIFIER_nondet_memory, which returns nothing.
func (p *Program) witness(b *build, hit *outcome) *witnesses.Witness {
	if len(hit.reads) > witnesses.MaxWitnessInputs {
		return nil
	}
	calls := newCallFinder(b, p.config.Source.Files)
	target := calls.find(hit.errorSite)
	if target.callee != p.config.Source.ErrorFunction || target.start.Line == 0 {
		return nil
	}
	witness := &witnesses.Witness{Files: p.config.Source.Files, ErrorFunction: target.callee, Target: target.whole}
	for i, text := range witnesses.Texts(hit.test().Input) {
		call := calls.find(hit.reads[i].Site)
		if call.returnsInput() {
			witness.Returns = append(witness.Returns,
				witnesses.Return{Function: call.callee, Place: call.end, StartLine: call.start.Line, Value: text})
		}
	}
	return witness
}

// call is a call site as the user wrote it. If it comes from a macro, it has no end, and its start
// has no column. If it lies in a header, it has neither.
type call struct {
	callee     string
	start, end witnesses.Place
	// whole is the start of the statement or full expression that holds the call.
	whole witnesses.Place
}

type callFinder struct {
	build *build
	sites map[uint32]site
	files map[string]*outline
	found map[uint32]call
}

func newCallFinder(b *build, files []string) *callFinder {
	f := &callFinder{build: b, sites: map[uint32]site{}, files: map[string]*outline{}, found: map[uint32]call{}}
	for _, s := range b.sites {
		f.sites[s.id] = s
	}
	for _, file := range files {
		if text, err := textfile.Read(file, source.MaxSize); err == nil {
			f.files[file] = &outline{tokens: source.Tokens(text)}
		}
	}
	return f
}

func (f *callFinder) find(id uint32) call {
	s, isSite := f.sites[id]
	if found, known := f.found[id]; known || !isSite {
		return found
	}
	found := call{callee: s.callee}
	file, line, column := f.build.units[s.unit].Locate(s.token)
	if written := f.files[file]; written != nil {
		found.start = witnesses.Place{File: file, Line: line}
		found.whole = found.start
		at, exact := slices.BinarySearchFunc(written.tokens, column, func(t source.Token, column int) int {
			return cmp.Or(t.Line-line, t.Column-column)
		})
		if exact && written.word(at) == s.callee && written.isCall(at) {
			end := written.tokens[written.closer(at+1)]
			found.start.Column, found.end = column, witnesses.Place{File: file, Line: end.Line, Column: end.Column}
			first := written.tokens[written.wholeStart(at)]
			found.whole = witnesses.Place{File: file, Line: first.Line, Column: first.Column}
		}
	}
	f.found[id] = found
	return found
}

package replay

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"seltzer/fuzz/goal"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// FaultWitness describes a test that a sanitizer has stopped at the target, in a build by the given compiler.
func (p *Program) FaultWitness(ctx context.Context, compiler Compiler, test goal.Test, target witnesses.Place) (*witnesses.Witness, error) {
	if test.Input.Len() > witnesses.MaxWitnessInputs {
		return nil, fmt.Errorf("the test has more than %d inputs", witnesses.MaxWitnessInputs)
	}
	plain, err := p.runner(ctx, compiler, locateCalls)
	if err != nil {
		return nil, err
	}
	defer plain.close()
	ran, err := plain.run(ctx, request{values: witnesses.Values(test.Input)})
	if err != nil {
		return nil, err
	}
	witness := &witnesses.Witness{Files: p.config.Source.Files}
	if !slices.Contains(witness.Files, target.File) {
		witness.Files = append(slices.Clone(witness.Files), target.File)
	}
	calls := newCallFinder(plain.build, witness.Files)
	witness.Target = wholeAround(calls.files[target.File], target)
	for i, text := range witnesses.Texts(ran.test().Input) {
		if call := calls.find(ran.reads[i].Site); call.returnsInput() {
			witness.Returns = append(witness.Returns, witnesses.Return{Function: call.callee, Place: call.end, StartLine: call.start.Line, Value: text})
		}
	}
	return witness, nil
}

// wholeAround returns the start of the statement or full expression at a place, where a witness must aim.
func wholeAround(written *outline, place witnesses.Place) witnesses.Place {
	at := -1
	if written != nil {
		at = slices.IndexFunc(written.tokens, func(t source.Token) bool {
			return t.Line == place.Line && t.Column+len(t.Text) > place.Column
		})
	}
	if at < 0 {
		return witnesses.Place{File: place.File, Line: place.Line}
	}
	first := written.tokens[written.wholeStart(at)]
	return witnesses.Place{File: place.File, Line: first.Line, Column: first.Column}
}

func (c call) returnsInput() bool {
	return c.end.Line > 0 && strings.HasPrefix(c.callee, inputPrefix) && c.callee != inputPrefix+"memory"
}

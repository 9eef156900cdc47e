package replay

import (
	"context"
	"fmt"
	"strings"

	"seltzer/witnesses"
)

// FaultWitness describes a test that a sanitizer has stopped at the target, in a build by the given compiler.
func (p *Program) FaultWitness(ctx context.Context, compiler Compiler, test witnesses.Test, target witnesses.Place) (*witnesses.Witness, error) {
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
	witness := &witnesses.Witness{Files: p.config.Source.Files, Target: target}
	calls := newCallFinder(plain.build, witness.Files)
	for i, text := range witnesses.Texts(ran.test().Input) {
		if call := calls.find(ran.reads[i].Site); call.returnsInput() {
			witness.Returns = append(witness.Returns, witnesses.Return{Function: call.callee, Place: call.end, StartLine: call.start.Line, Value: text})
		}
	}
	return witness, nil
}

func (c call) returnsInput() bool {
	return c.end.Line > 0 && strings.HasPrefix(c.callee, inputPrefix) && c.callee != inputPrefix+"memory"
}

package llvmpass

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// behaviour leaves out the operands that are not shown, since functions have other addresses in another build.
func behaviour(result trace.Result) trace.Result {
	result = result.Clone()
	for i := range result.Trace {
		if record := &result.Trace[i]; record.Right != shownOperand {
			record.Left, record.Right = 0, 0
		}
	}
	return result
}

func TestAnOverlayOfAnyFunctionsRunsAsTheQuickBuildDoes(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 1))
	inputs := make([]input.Input, 50)
	for i := range inputs {
		for range 6 {
			inputs[i].Values = append(inputs[i].Values, random.Uint64N(128))
		}
	}
	for _, setup := range setups {
		if !setup.optimized {
			continue
		}
		t.Run(setup.clang+"/"+string(setup.model), func(t *testing.T) {
			build := must(compile(t, setup.clang, testProgram(t, "overlay", setup.model)))(t)
			want := start(t, build, build.Path, false).runAll(inputs)
			sites := uint32(len(build.Program.Sites))
			for _, hot := range [][]uint32{{0}, {sites / 2}, {sites - 1}, {1, sites - 2, sites - 3}} {
				overlay := start(t, build, must(build.Optimized(t.Context(), hot))(t), false)
				for i, got := range overlay.runAll(inputs) {
					if !reflect.DeepEqual(behaviour(got), behaviour(want[i])) || len(shown(got)) != 6 {
						t.Fatalf("with the sites %v optimized, %v gives\n%+v, want\n%+v", hot, inputs[i].Values, got, want[i])
					}
				}
			}
		})
	}
}

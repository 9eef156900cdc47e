package fuzz

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
)

// threeFunctions have two sites, one site and three sites.
func threeFunctions() *program.Program {
	p := &program.Program{Blocks: []program.Block{{Entry: true}, {}, {Entry: true}, {Entry: true}}}
	for _, block := range []int32{0, 1, 2, 3, 3, 3} {
		p.Sites = append(p.Sites, program.Site{Block: block})
	}
	return p
}

func TestTheOverlayFollowsTheHeat(t *testing.T) {
	m := newHeatMap(threeFunctions())
	m.add([]int64{500, 500, 1, 0, 0, 0})
	first := m.choose()
	if sites := m.adopt(first); !slices.Equal(sites, []uint32{0}) || first.sites != 2 || first.gain < 0.99 {
		t.Fatalf("chose %v, %+v", sites, first)
	}
	if again := m.choose(); again.gain != 0 {
		t.Errorf("the same build would gain %v", again.gain)
	}
	m.add([]int64{0, 0, 0, 500, 500, 500})
	moved := m.choose()
	if sites := m.adopt(moved); !slices.Equal(sites, []uint32{3, 0}) || moved.gain < 0.74 || moved.gain > 0.76 {
		t.Errorf("once the heat had moved, chose %v, %+v", sites, moved)
	}
}

func TestABuildThatFailsIsNamedOnceAndNotTriedAgain(t *testing.T) {
	var tries int
	var warnings []string
	e := newEngine(t.Context(), Config{
		Program: threeFunctions(), Warn: func(line string) { warnings = append(warnings, line) },
		Builds: Builds{QuickTime: time.Second, Tracing: func(context.Context) (target.Executable, error) {
			tries++
			return target.Executable{}, errors.New("no room\nand more")
		}},
	})
	defer e.finish(nil)
	for range 2 {
		if _, err := e.builder.tracing(); !errors.Is(err, errNoTracing) {
			t.Errorf("got %v", err)
		}
	}
	if tries != 1 || len(warnings) != 1 || !strings.HasSuffix(warnings[0], "no room") {
		t.Errorf("%d tries, and the warnings %q", tries, warnings)
	}
}

func TestABuildThatOutlastsTheBudgetIsGivenUp(t *testing.T) {
	e := newEngine(t.Context(), Config{Program: threeFunctions(), Remaining: func() time.Duration { return 0 }})
	defer e.finish(nil)
	_, err := e.builder.build(func(ctx context.Context) (target.Executable, error) {
		<-ctx.Done()
		return target.Executable{}, ctx.Err()
	}, 0)
	if err == nil || err.Error() != "it takes too long" {
		t.Errorf("got %v", err)
	}
}

func TestNewcomersLiveByLubysSequence(t *testing.T) {
	for n, want := range []int{1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8, 1} {
		if got := luby(n + 1); got != want {
			t.Errorf("term %d is %d, want %d", n+1, got, want)
		}
	}
}

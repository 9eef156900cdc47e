package finding

import (
	"context"
	"slices"

	"seltzer/benchexec/internal/replay"
	"seltzer/witnesses"
)

// Recipe is one way to build exported tests.
type Recipe struct {
	Compiler replay.Compiler
	Flags    []string
}

// Exhibit is the test of a finding, with its Finding.ShownBy.
type Exhibit struct {
	Values  []witnesses.Value
	ShownBy replay.Compiler
}

// Recipes returns the first build that works, and then those without which a finding would pass.
// stubs is the C text that the program lacks to link.
func (e *Examiner) Recipes(ctx context.Context, exhibits []Exhibit) (recipes []Recipe, stubs string, err error) {
	first, err := e.AddressBuild(ctx)
	if err != nil {
		return nil, "", err
	}
	needed := []replay.Compiler{e.label(first)}
	for _, exhibit := range exhibits {
		if run, err := e.Confirm(ctx, first, exhibit.Values, func(f Finding) bool { return f.Kind != Hang }); err == nil && len(run.Findings) > 0 {
			continue
		}
		if run, err := e.Examine(ctx, exhibit.Values, nil); err == nil && len(run.Findings) > 0 {
			exhibit.ShownBy = run.Findings[0].ShownBy
		}
		if exhibit.ShownBy != "" && !slices.Contains(needed, e.label(exhibit.ShownBy)) {
			needed = append(needed, e.label(exhibit.ShownBy))
		}
	}
	made := e.builds[first]
	for _, compiler := range needed {
		recipe := Recipe{Compiler: commandOf(compiler)}
		if sanitizers := e.sanitizers(compiler); sanitizers != "" {
			recipe.Flags = append([]string{"-g", "-fsanitize=" + sanitizers}, made.Renames...)
		}
		if compiler == memoryBuild {
			recipe.Flags = append(recipe.Flags, onlyUses)
		}
		recipes = append(recipes, recipe)
	}
	return recipes, made.Stubs, ctx.Err()
}

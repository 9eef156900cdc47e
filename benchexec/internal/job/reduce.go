package job

import (
	"context"
	"fmt"
	"os"

	"seltzer/fuzz"
	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
)

// Reduce copies to a folder those of the seeds that cover something which no shorter one does. It returns how many of how many those are.
func Reduce(ctx context.Context, settings Settings, observer Observer) (kept, all int, err error) {
	j, err := newJob(ctx, settings, observer)
	if err != nil {
		return 0, 0, err
	}
	defer j.close()
	toolchain, err := j.setUp(ctx)
	if err == nil {
		err = j.listSeeds()
	}
	if err == nil {
		err = j.compile(ctx, toolchain)
	}
	if err != nil {
		return 0, 0, err
	}
	folder := corpus.NewFolder(j.Output, int(j.raw))
	config := j.engineConfig("")
	config.Seeds, config.Raw, config.MaxExecutions = corpus.NewSeeds(j.seeds, int(j.raw)), j.raw.Input, 1
	config.Crashed, config.Progress = nil, nil
	config.Save = func(test goal.Test, _ bool) error {
		_, err := folder.Store(test.Input)
		return err
	}
	found, err := fuzz.Run(j.budget.search, config)
	if err == nil && found.Seeds < len(j.seeds) {
		err = fmt.Errorf("%w after %d of %d files, so %s is incomplete", context.Cause(j.budget.search), found.Seeds, len(j.seeds), j.Output)
	}
	files, _ := os.ReadDir(j.Output)
	return len(files), len(j.seeds), err
}

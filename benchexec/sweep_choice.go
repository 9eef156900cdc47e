package benchexec

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/sweep"
	"seltzer/benchexec/internal/task"
)

const choiceHeading = "Choosing tasks:"

func choiceFlags() []cli.Flag {
	sample := countFlag(choiceHeading, "sample", 0, 1<<30, "take `N` tasks of each category, at random")
	sample.(*cli.Int64Flag).DefaultText = "all"
	return []cli.Flag{
		&cli.BoolFlag{Category: choiceHeading, Name: "list", DisableDefaultText: true, Usage: "run nothing, and print the tasks as a .set file"},
		sample,
		&cli.Uint64Flag{Category: choiceHeading, Name: "sample-seed", Usage: "draw that sample with the seed `N`"},
		&cli.StringFlag{Category: choiceHeading, Name: "from", TakesFile: true, Usage: "take the tasks of the sweep in `DIR`"},
		&cli.BoolFlag{Category: choiceHeading, Name: "failed", DisableDefaultText: true, Usage: "of those, the ones whose status is not done"},
		&cli.StringFlag{Category: choiceHeading, Name: "below", Usage: "of those, the ones that scored under `SHARE`, such as 0.5 or 50%"},
	}
}

// readLosses returns the rows that --from chooses, and makes that sweep's property the default.
func readLosses(c *cli.Context) ([]sweep.Task, error) {
	if !c.IsSet("from") {
		return nil, nil
	}
	earlier, err := sweep.Load(c.String("from"))
	if err != nil {
		return nil, err
	}
	var share float64
	if c.IsSet("below") {
		text, isPercent := strings.CutSuffix(strings.TrimSpace(c.String("below")), "%")
		if share, err = strconv.ParseFloat(strings.TrimSpace(text), 64); isPercent {
			share /= 100
		}
		if isShare := share > 0 && share <= 1; err != nil || !isShare {
			return nil, fmt.Errorf("--below is %q, but must be a share above 0, such as 0.5 or 50%%", c.String("below"))
		}
	}
	losses := earlier.Losses(c.Bool("failed"), share)
	if len(losses) == 0 {
		return nil, fmt.Errorf("%s has no such task (raise --below, or leave out --failed)", c.String("from"))
	}
	kind, _, _ := strings.Cut(earlier.Settings.Property, " ")
	return losses, setIfUnsaid(c, "property", kind)
}

// planTasks has each task once.
func planTasks(c *cli.Context, property task.Property, losses []sweep.Task) (*sweep.Plan, error) {
	paths, newPlan := c.Args().Slice(), sweep.NewPlan
	if len(paths) == 0 {
		for _, row := range losses {
			paths = append(paths, row.Path)
		}
	} else if c.Bool("test-comp") {
		newPlan = sweep.NewTestCompPlan
	}
	plan, err := newPlan(c.Context, paths, property)
	switch {
	case err != nil:
		return nil, err
	case len(plan.Tasks) == 0 && plan.Outside > 0:
		return nil, errors.New("no task is in one of Test-Comp's sets (name the folder c of sv-benchmarks, or sets in it)")
	case len(plan.Tasks) == 0 && plan.Skipped > 0:
		return nil, fmt.Errorf("no task lists the property %s (choose another with --property)", property.Kind)
	case len(plan.Tasks) == 0:
		return nil, errors.New("no task found (a folder is searched for .yml files; the patterns of a set are relative to it)")
	}
	if losses != nil {
		if plan.KeepOnly(losses); len(plan.Tasks) == 0 {
			return nil, fmt.Errorf("none of these tasks is among those chosen from %s (name no task, and that sweep's own are taken)", c.String("from"))
		}
	}
	if c.IsSet("sample") {
		plan.Sample(c.Int("sample"), c.Uint64("sample-seed"))
	}
	if c.IsSet("suites") {
		err = plan.FindSuites(c.String("suites"), property)
	}
	return plan, err
}

func listTasks(c *cli.Context, plan *sweep.Plan) error {
	for _, warning := range plan.Warnings {
		fmt.Fprintln(c.App.ErrWriter, "seltzer:", printable(warning))
	}
	slices.SortFunc(plan.Tasks, sweep.CompareRows)
	var text strings.Builder
	for i, t := range plan.Tasks {
		if i == 0 || t.Category != plan.Tasks[i-1].Category {
			fmt.Fprintln(&text, "#", printable(t.Category))
		}
		if i == 0 || t.Path != plan.Tasks[i-1].Path {
			fmt.Fprintln(&text, printable(t.Path))
		}
	}
	_, err := fmt.Fprint(c.App.Writer, text.String())
	return err
}

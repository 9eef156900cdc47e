package benchexec

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/sync/errgroup"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/benchexec/internal/sweep"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/disk"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Usage:     "show a sweep, or compare several, on a page and in a table",
		UsageText: "seltzer report DIR... [-o FILE]\nseltzer report GENERATOR.xml.bz2 VALIDATOR.xml.bz2... [-o FILE]",
		Description: "A DIR is the folder of a sweep, which may still be running. BenchExec's result files of a generator,\n" +
			"followed by those of its validators, count as one sweep.\n\n" +
			"Example:\n   seltzer report sweeps/default sweeps/paper sweeps/mutate -o experiment.html",
		Flags: []cli.Flag{&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true,
			DefaultText: "report.html, or against-OTHERS.html, in the first folder", Usage: "write the page to `FILE`"}},
		Action: rebuildReport,
	}
}

func rebuildReport(c *cli.Context) error {
	if c.NArg() == 0 {
		return usageError(c.Command, errors.New("name the folders of sweeps, or result files of BenchExec"))
	}
	sweeps, err := loadSweeps(c)
	if err != nil {
		return badInput(err)
	}
	byGoal, err := groupByGoal(sweeps)
	if err != nil {
		return badInput(err)
	}
	var experiments []*report.Experiment
	for _, group := range byGoal {
		path := cmp.Or(c.String("output"), defaultPage(group))
		if property := group[0].Results.Settings.Property; len(byGoal) > 1 {
			path = strings.TrimSuffix(path, ".html") + "-" + filepath.Base(property) + ".html"
			fmt.Fprintln(c.App.Writer, "Property:", printable(property))
		}
		experiment := newExperiment(path, group)
		if experiment.Shared() == 0 && len(group) > 1 {
			return badInput(fmt.Errorf("%s: no task has run in all of these (compare sweeps of the same tasks)", strings.Join(c.Args().Slice(), ", ")))
		}
		if err := cmp.Or(experiment.Print(c.App.Writer, printable), writeSweepPage(c, path, experiment)); err != nil {
			return sweepError(err)
		}
		experiments = append(experiments, experiment)
	}
	printTestCompScores(c, byGoal, experiments)
	return nil
}

// printTestCompScores weighs the two properties of the competition the same, as it weighs categories.
func printTestCompScores(c *cli.Context, byGoal [][]report.Sweep, experiments []*report.Experiment) {
	if len(byGoal) != 2 || byGoal[0][0].Results.Settings.Property != string(task.CoverBranches) || byGoal[1][0].Results.Settings.Property != string(task.CoverError) {
		return
	}
	tasks := experiments[0].Shared() + experiments[1].Shared()
	for i, s := range byGoal[0] {
		if other := slices.IndexFunc(byGoal[1], func(o report.Sweep) bool { return o.Name == s.Name }); other >= 0 {
			mean := (experiments[0].Overall()[i] + experiments[1].Overall()[other]) / 2
			fmt.Fprintf(c.App.Writer, "Both properties, %s: %.1f%%, or %.2f of %d points.\n", printable(s.Name), 100*mean, mean*float64(tasks), tasks)
		}
	}
}

// loadSweeps keeps the order of the command line, with all of BenchExec's files where the first of them stands.
func loadSweeps(c *cli.Context) ([]report.Sweep, error) {
	paths := c.Args().Slice()
	loaded, files := make([]*sweep.Results, len(paths)), make([]*sweep.ResultFile, len(paths))
	var loading errgroup.Group
	for i, path := range paths {
		loading.Go(func() (err error) {
			if info, failure := os.Stat(path); failure == nil && info.Mode().IsRegular() {
				files[i], err = sweep.ReadResultFile(path)
			} else {
				loaded[i], err = sweep.Load(path)
			}
			return err
		})
	}
	if err := loading.Wait(); err != nil {
		return nil, err
	}
	entrants, err := sweep.Entrants(c.Context, slices.DeleteFunc(files, func(f *sweep.ResultFile) bool { return f == nil }))
	var sweeps []report.Sweep
	for i, path := range paths {
		if loaded[i] != nil {
			sweeps = append(sweeps, report.Sweep{Name: folderName(path), Results: loaded[i], Folder: path})
			continue
		}
		for ; len(entrants) > 0; entrants = entrants[1:] {
			sweeps = append(sweeps, report.Sweep{Name: entrants[0].Name, Results: entrants[0].Results})
		}
	}
	return sweeps, err
}

// groupByGoal lets only BenchExec's files hold several goals, as those of a competition do.
func groupByGoal(sweeps []report.Sweep) (groups [][]report.Sweep, err error) {
	for _, s := range sweeps {
		at := slices.IndexFunc(groups, func(group []report.Sweep) bool {
			first, now := group[0].Results.Settings, s.Results.Settings
			return first.Property == now.Property || first.SeekError && now.SeekError && s.Folder != "" && group[0].Folder != ""
		})
		if at < 0 && len(groups) > 0 && s.Folder != "" && groups[0][0].Folder != "" {
			first := groups[0][0]
			return nil, fmt.Errorf("%s is a sweep for %s and %s for %s (compare sweeps for the same goal)",
				first.Folder, first.Results.Settings.Property, s.Folder, s.Results.Settings.Property)
		}
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], s)
	}
	slices.SortStableFunc(groups, func(a, b []report.Sweep) int {
		return cmp.Compare(a[0].Results.Settings.Property, b[0].Results.Settings.Property)
	})
	return groups, nil
}

func defaultPage(sweeps []report.Sweep) string {
	var others []string
	for _, s := range sweeps[1:] {
		others = append(others, filepath.Base(s.Name))
	}
	if others == nil {
		return filepath.Join(sweeps[0].Folder, job.ReportFile)
	}
	return filepath.Join(sweeps[0].Folder, fmt.Sprintf("against-%.200s.html", strings.Join(others, "-")))
}

// newExperiment tells apart the sweeps of one name, and gives each the way from the page to its folder.
func newExperiment(page string, sweeps []report.Sweep) *report.Experiment {
	uses := map[string]int{}
	for _, s := range sweeps {
		uses[s.Name]++
	}
	sweeps = slices.Clone(sweeps)
	for i := range sweeps {
		s := &sweeps[i]
		if uses[s.Name] > 1 {
			s.Name = cmp.Or(s.Folder, fmt.Sprint(s.Name, " ", i+1))
		}
		if s.Folder != "" {
			s.Folder, _ = filepath.Rel(disk.RealPath(filepath.Dir(page)), disk.RealPath(s.Folder))
		}
	}
	return report.NewExperiment(sweeps)
}

func folderName(dir string) string { return filepath.Base(absolute(dir)[0]) }

func writeSweepPage(c *cli.Context, path string, page *report.Experiment) error {
	var html bytes.Buffer
	if err := cmp.Or(page.Write(&html), os.MkdirAll(filepath.Dir(path), 0o777)); err != nil {
		return err
	}
	if err := sweep.WritePage(path, html.Bytes()); err != nil {
		return err
	}
	fmt.Fprintln(c.App.Writer, "Report:", path)
	return nil
}

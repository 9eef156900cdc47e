package benchexec

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/fuzz/goal"
)

const findingHeading = "Findings:"

// A project's plain build is not optimized, and its inputs are long.
const (
	defaultHangTime = 2 * time.Second
	projectHangTime = 5 * time.Second
)

// limitsOfFindings are the flags that decide what is a finding, and so are stored with it.
var limitsOfFindings = []string{"memory-limit", "hang-time", "ignore"}

// scopeFlags say what is a finding, and which of them fail a run. readScope reads them.
func scopeFlags() []cli.Flag {
	hangTime := durationFlag(findingHeading, "hang-time", 0, "CPU `TIME` after which a test hangs")
	hangTime.DefaultText = fmt.Sprint(defaultHangTime, ", or ", projectHangTime, " for a project")
	return []cli.Flag{
		&cli.BoolFlag{Category: findingHeading, Name: "fail-on-crash", DisableDefaultText: true,
			Usage: fmt.Sprint("exit with status ", exitFindings, " if there is a finding that is not known")},
		&cli.StringSliceFlag{Category: findingHeading, Name: "ignore", Usage: "do not seek findings of `KIND`, such as leak, hang or signed-overflow"},
		&cli.StringSliceFlag{Category: findingHeading, Name: "known", TakesFile: true, KeepSpace: true,
			Usage: "accept the findings at `PATH`: a folder of findings, the .json file of one, or a stats.json"},
		hangTime,
	}
}

// readScope also gives the source what follows from the property.
func readScope(c *cli.Context, settings *job.Settings) error {
	for name := range strings.FieldsFuncSeq(strings.Join(c.StringSlice("ignore"), ","), func(char rune) bool { return char == ',' }) {
		kind, err := finding.ParseKind(name)
		if err != nil {
			return badInput(fmt.Errorf("--ignore: %w", err))
		}
		settings.Scope.Ignored = append(settings.Scope.Ignored, kind)
	}
	for _, path := range c.StringSlice("known") {
		known, err := finding.ReadKnown(path)
		if err != nil {
			return badInput(fmt.Errorf("--known: %w", err))
		}
		settings.Known = append(settings.Known, known...)
	}
	settings.LimitFlags = map[string]string{}
	for _, flag := range limitsOfFindings {
		if c.IsSet(flag) {
			settings.LimitFlags[flag] = cmp.Or(strings.Join(c.StringSlice(flag), ","), c.String(flag))
		}
	}
	settings.RecallLimits = limitsRecaller(settings.LimitFlags)
	switch {
	case c.IsSet("hang-time"):
		settings.Scope.HangTime = durationOf(c, "hang-time")
	case settings.IsCampaign():
		settings.Scope.HangTime = projectHangTime
	default:
		settings.Scope.HangTime = defaultHangTime
	}
	src, objective := &settings.Source, &settings.Property.Objective
	if objective.SeeksBugs() {
		objective.Wanted = finding.Without(objective.Wanted, settings.Scope.Ignored)
	}
	if objective.Wanted.Has(goal.HugeRequest) {
		src.LargestRequest = sizeOf(c, "memory-limit")
	}
	src.ErrorFunction, src.Wanted, settings.FailOnCrash = settings.Property.ErrorFunction, objective.Wanted, c.Bool("fail-on-crash")
	return nil
}

// limitsRecaller takes from a finding's record the limits that are not given, as a replay does.
func limitsRecaller(given map[string]string) func(map[string]string) (job.RecalledLimits, error) {
	return func(stored map[string]string) (job.RecalledLimits, error) {
		limits := job.RecalledLimits{Flags: maps.Clone(given)}
		for flag, value := range map[string]cli.Generic{"hang-time": (*duration)(&limits.HangTime), "memory-limit": (*size)(&limits.Memory)} {
			if given[flag] != "" || stored[flag] == "" {
				continue
			}
			if err := value.Set(stored[flag]); err != nil {
				return limits, fmt.Errorf("the --%s that is stored with it is wrong: %w", flag, err)
			}
			limits.Flags[flag] = stored[flag]
		}
		return limits, nil
	}
}

func anyFails(findings []finding.Finding) bool {
	return slices.ContainsFunc(findings, finding.Finding.Fails)
}

package benchexec

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz"
	"seltzer/fuzz/trace"
)

// The headings of the help, which cli sorts by name.
const (
	budgetHeading    = "Budget:"
	programHeading   = "Compiling and running the program:"
	limitHeading     = "Limits of one execution:"
	optimizerHeading = "Optimizer, which runs tests again that hit a limit:"
)

// Below minMemory, clang alone would break the limit. The other two keep a slip of the finger from
// starting processes or mapping memory without end.
const (
	minMemory = 200_000_000
	maxJobs   = 1024
	maxCount  = 1 << 26
)

// programFlags say what the goal is, and how to build and start the program. loadProgram reads them.
func programFlags() []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "property", Value: "branches", TakesFile: true,
			Usage: "the `GOAL`: " + strings.Join(task.PropertyNames(), ", ") + ", or a .prp file"},
		&cli.StringFlag{Name: "data-model", DefaultText: "the task's, else LP64",
			Usage: "the `MODEL`: ILP32 or LP64"},
		&cli.StringSliceFlag{Category: programHeading, Name: "include", Aliases: []string{"I"}, KeepSpace: true,
			TakesFile: true, Usage: "look for headers in `DIR`"},
		&cli.StringSliceFlag{Category: programHeading, Name: "define", Aliases: []string{"D"}, KeepSpace: true,
			Usage: "define a macro, as `NAME[=VALUE]`"},
		&cli.StringSliceFlag{Category: programHeading, Name: "library", Aliases: []string{"l"},
			Usage: "link with the library `NAME`"},
	}, machineFlags()...)
}

// withOwnDefault is for the commands that seek bugs in own code.
func withOwnDefault(flags []cli.Flag) []cli.Flag {
	for _, flag := range flags {
		if property, is := flag.(*cli.StringFlag); is && property.Name == "property" {
			property.DefaultText = "branches for a task, else bugs"
		}
	}
	return flags
}

// machineFlags say how this machine builds and starts any program.
func machineFlags() []cli.Flag {
	return append([]cli.Flag{
		clangFlag(),
		&cli.BoolFlag{Category: programHeading, Name: "qemu", DisableDefaultText: true,
			Usage: "run ILP32 programs under qemu-i386 even if the kernel can run them"},
	}, rightsFlags()...)
}

func clangFlag() cli.Flag {
	return &cli.StringFlag{Category: programHeading, Name: "clang", TakesFile: true, DefaultText: "the archive's, else found on PATH",
		Usage: "compile with the clang at `PATH`"}
}

func solverFlag() cli.Flag {
	return &cli.StringFlag{Name: "z3", TakesFile: true, DefaultText: "the archive's, else found on PATH", Usage: "solve with the Z3 at `PATH`"}
}

// searchFlags set the budget and the search of one task.
func searchFlags() []cli.Flag {
	optimizer := fuzz.DefaultOptimizer()
	optimizerTime := durationFlag(optimizerHeading, "optimizer-time", optimizer.Time, "`TIME` for all its executions")
	optimizerTime.DefaultText = "a tenth of the budget"
	wallTime := durationFlag(budgetHeading, "wall-time-limit", 0, "wall `TIME`, however busy the machine is")
	wallTime.DefaultText = "no limit"
	return slices.Concat(
		[]cli.Flag{
			&cli.StringSliceFlag{Name: "strategy", DefaultText: strconv.Quote(job.AllStrategies),
				Usage: "the `SEARCHES`: auto for all, or a comma list such as paper,solve; -NAME leaves one out"},
			&cli.StringSliceFlag{Name: "seed", DefaultText: "0", Usage: "seed the random choices with `N`; a sweep takes a list such as 1,2,3 or 1-5"},
			&cli.BoolFlag{Name: "repeatable", DisableDefaultText: true,
				Usage: "leave out a task's tests that rest on luck, such as those that read uninitialised memory"},
			solverFlag(),
			durationFlag(budgetHeading, "time-limit", time.Minute,
				"CPU `TIME` of all processes, compiling included; time in which they all sleep counts too"),
			wallTime,
			sizeFlag(budgetHeading, "memory-limit", 2_000_000_000, "`SIZE` of the memory of all processes"),
			countFlag(budgetHeading, "max-executions", 0, 1<<62, "stop after `N` executions"),
			&cli.UintFlag{Category: limitHeading, Name: "fill-byte", Usage: "the `BYTE` that is read once an input is used up: 0 or 85",
				Action: func(_ *cli.Context, fill uint) error {
					if fill != 0 && fill != 85 {
						return badInput(fmt.Errorf("--fill-byte is %d, but must be 0 or 85", fill))
					}
					return nil
				}},
			optimizerTime,
		},
		limitFlags(limitHeading, "max-", fuzz.DefaultLimits()),
		limitFlags(optimizerHeading, "optimizer-", optimizer.Limits),
	)
}

func limitFlags(category, prefix string, limits trace.Limits) []cli.Flag {
	return []cli.Flag{
		countFlag(category, prefix+"trace-length", int64(limits.TraceLength), maxCount, "record at most `N` comparisons"),
		countFlag(category, prefix+"stack-size", int64(limits.StackSize), maxCount, "record at most `N` calls deep"),
		countFlag(category, prefix+"input-bytes", int64(limits.InputBytes), maxCount, "read at most `N` bytes of input"),
		countFlag(category, prefix+"steps", limits.Steps, 1<<62, "take at most `N` steps, counted in loops and calls"),
		durationFlag(category, prefix+"run-time", limits.Time, "wall `TIME` of one execution"),
		sizeFlag(category, prefix+"run-memory", limits.Memory, "`SIZE` of the heap of one execution"),
	}
}

func limitsOf(c *cli.Context, prefix string) trace.Limits {
	return trace.Limits{
		TraceLength: c.Int(prefix + "trace-length"),
		StackSize:   c.Int(prefix + "stack-size"),
		InputBytes:  c.Int(prefix + "input-bytes"),
		Steps:       c.Int64(prefix + "steps"),
		Time:        durationOf(c, prefix+"run-time"),
		Memory:      sizeOf(c, prefix+"run-memory"),
		Fill:        byte(c.Uint("fill-byte")),
	}
}

// countFlag takes a number from 1 to most. A default of zero stands for no limit.
func countFlag(category, name string, value, most int64, usage string) cli.Flag {
	flag := &cli.Int64Flag{Category: category, Name: name, Value: value, Usage: usage, Base: 10}
	if value == 0 {
		flag.DefaultText = "no limit"
	}
	flag.Action = func(_ *cli.Context, count int64) error {
		if count < 1 || count > most {
			return badInput(fmt.Errorf("--%s is %d, but must be from 1 to %d", name, count, most))
		}
		return nil
	}
	return flag
}

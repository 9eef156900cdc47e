package benchexec

import (
	"cmp"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/task"
	"seltzer/llvmpass"
)

const inputHeading = "Inputs, for code without __VERIFIER_ calls:"

// ownCodeFlags are for a program that is not a task: how its build compiles it, and where its inputs go.
func ownCodeFlags() []cli.Flag {
	count := func(name string, most int64, unset, usage string) cli.Flag {
		flag := countFlag(inputHeading, name, 0, most, usage)
		flag.(*cli.Int64Flag).DefaultText = unset
		return flag
	}
	return []cli.Flag{
		&cli.StringSliceFlag{Category: inputHeading, Name: "function",
			Usage: "call the function `NAME` with arguments made from its types; it may be a pattern, as in 'json_*'"},
		count("stdin", driver.MaxBytes, "none", "give the program up to `N` bytes of standard input"),
		count("args", driver.MaxArguments, "none", "give main up to `N` arguments"),
		count("max-len", driver.MaxBytes, "4096 for a harness, else 256", "at most `N` bytes in a harness's input, a string or a buffer"),
		&cli.StringSliceFlag{Category: programHeading, Name: "cflag", KeepSpace: true, Usage: "compile with `FLAG`, as in --cflag=-funsigned-char"},
		&cli.StringFlag{Category: programHeading, Name: "std", DefaultText: "gnu11", Usage: "the `VERSION` of C, as in -std=c99"},
		&cli.StringSliceFlag{Category: programHeading, Name: "library-path", Aliases: []string{"L"}, KeepSpace: true,
			TakesFile: true, Usage: "look for libraries in `DIR`"},
		&cli.StringSliceFlag{Category: programHeading, Name: "stub",
			Usage: "let the undefined function or variable `NAME` give 0; it may be a pattern, as in 'log_*'"},
		&cli.StringFlag{Category: programHeading, Name: "compile-commands", TakesFile: true,
			Usage: "take each source's flags from `FILE`, a compile_commands.json"},
	}
}

// functionsOf spells a list of names as a driver does.
func functionsOf(c *cli.Context) string {
	names := strings.FieldsFunc(strings.Join(c.StringSlice("function"), ","), func(char rune) bool { return char == ',' })
	for i := range names {
		names[i] = strings.TrimSpace(names[i])
	}
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), ",")
}

func driverRequest(c *cli.Context) driver.Request {
	return driver.Request{Function: functionsOf(c), Stdin: c.Int("stdin"), Arguments: c.Int("args"), MaxLen: c.Int("max-len")}
}

var objectName = regexp.MustCompile(`\.(o|a|so(\.\d+)*)$`)

// build is what ownCodeFlags and the files say about compiling and linking.
type build struct {
	sources, objects []string
	commands         *task.Commands
}

func readBuild(c *cli.Context, paths []string) (b build, err error) {
	for _, path := range paths {
		if !objectName.MatchString(path) {
			b.sources = append(b.sources, path)
		} else if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			return b, fmt.Errorf("%s: file not found", path)
		} else {
			b.objects = append(b.objects, path)
		}
	}
	if c.IsSet("compile-commands") {
		if b.commands, err = task.ReadCommands(c.String("compile-commands")); err == nil && len(b.sources) == 0 {
			b.sources = b.commands.Files
		}
	}
	return b, err
}

// apply notes the flags that it cannot honour.
func (b build) apply(c *cli.Context, src *llvmpass.Source) error {
	src.Stubs = c.StringSlice("stub")
	for _, pattern := range src.Stubs {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("--stub %q: %w (give a name, or a pattern such as 'log_*')", pattern, err)
		}
	}
	given, err := readCompilerFlags(c)
	if err != nil {
		return err
	}
	folders := slices.Concat(c.StringSlice("library-path"), given.LibraryFolders)
	for _, folder := range folders {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return fmt.Errorf("-L %s: no such folder", filepath.Clean(folder))
		}
	}
	src.Flags, src.Libraries = given.Used, append(src.Libraries, given.Libraries...)
	src.Objects, src.LibraryFolders = absolute(b.objects...), absolute(folders...)

	unusable, own := slices.Concat(given.Unusable, given.Operands), map[string]task.Flags{}
	if b.commands != nil {
		if own, err = b.commands.FlagsOf(src.Files); err != nil {
			return err
		}
		src.OwnFlags = map[string][]string{}
		for file, flags := range own {
			src.OwnFlags[file], unusable = flags.Used, append(unusable, flags.Unusable...)
		}
	}
	if err := chooseDataModel(c, src, given.DataModel, own); err != nil {
		return err
	}
	if !c.Bool("quiet") {
		noteLeftOut(c, *src, unusable)
	}
	return nil
}

func readCompilerFlags(c *cli.Context) (task.Flags, error) {
	words := slices.Clone(c.StringSlice("cflag"))
	if at := slices.IndexFunc(words, func(word string) bool { return strings.Contains(word, " -") }); at >= 0 {
		return task.Flags{}, fmt.Errorf("--cflag: %q is several flags (give --cflag once for each)", words[at])
	}
	if c.IsSet("std") {
		words = append(words, "-std="+c.String("std"))
	}
	flags, err := task.SortFlags(words, ".")
	if err != nil {
		return flags, fmt.Errorf("--cflag: %w", err)
	}
	if at := slices.IndexFunc(flags.Unusable, func(flag string) bool { return strings.HasPrefix(flag, "-std=") }); at >= 0 {
		return flags, fmt.Errorf("%s is not a version of C (give one such as c99 or gnu17)", flags.Unusable[at])
	}
	return flags, nil
}

// chooseDataModel follows -m32 and -m64. As with every flag, one from --cflag wins over the database's.
func chooseDataModel(c *cli.Context, src *llvmpass.Source, chosen llvmpass.DataModel, own map[string]task.Flags) error {
	origin := "--cflag"
	for _, file := range src.Files {
		switch model := own[file].DataModel; {
		case chosen == "":
			chosen, origin = model, "the command for "+file
		case model != "" && model != chosen && origin != "--cflag":
			return fmt.Errorf("%s has %s, but that for %s has %s (name the files of one program)", origin, chosen.Flags()[0], file, model.Flags()[0])
		}
	}
	if chosen != "" && chosen != src.DataModel && c.IsSet("data-model") {
		return fmt.Errorf("%s has %s, which conflicts with --data-model %s (leave out one of them)", origin, chosen.Flags()[0], src.DataModel)
	}
	src.DataModel = cmp.Or(chosen, src.DataModel)
	return nil
}

// noteLeftOut names the flags that no build gets, and those that one compiler's builds do not get.
func noteLeftOut(c *cli.Context, src llvmpass.Source, unusable []string) {
	note := func(flags []string, reason string) {
		if slices.Sort(flags); len(flags) > 0 {
			fmt.Fprintf(c.App.ErrWriter, "seltzer: leaving out %s%s\n", printable(strings.Join(slices.Compact(flags), " ")), reason)
		}
	}
	note(unusable, ", which Seltzer cannot honour: the code may behave otherwise than in your build")
	if len(src.Flags)+len(src.OwnFlags) == 0 {
		return
	}
	// Where there is no clang, the build says so.
	if toolchain, err := llvmpass.FindToolchain(c.Context, c.String("clang")); err == nil {
		note(llvmpass.Driver{Path: toolchain.Clang, Source: src}.RefusedFlags(c.Context),
			" in the search, for want of support in clang "+toolchain.Version+": the code may behave otherwise than in your build")
	}
	note(llvmpass.Driver{Path: "gcc", GCC: true, Source: src}.RefusedFlags(c.Context), " in gcc's builds, for want of support in gcc")
}

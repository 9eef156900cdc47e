package benchexec

import (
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
		&cli.StringFlag{Category: inputHeading, Name: "function", Usage: "call the function `NAME` with arguments made from its types"},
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

func driverRequest(c *cli.Context) driver.Request {
	return driver.Request{Function: c.String("function"), Stdin: c.Int("stdin"), Arguments: c.Int("args"), MaxLen: c.Int("max-len")}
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

// apply notes the flags that it leaves out.
func (b build) apply(c *cli.Context, src *llvmpass.Source) (err error) {
	src.Stubs = c.StringSlice("stub")
	for _, pattern := range src.Stubs {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("--stub %q: %w (give a name, or a pattern such as 'log_*')", pattern, err)
		}
	}
	folders := c.StringSlice("library-path")
	var words []string
	for _, word := range c.StringSlice("cflag") {
		switch {
		case strings.HasPrefix(word, "-L") && len(word) > 2:
			folders = append(folders, word[2:])
		case strings.HasPrefix(word, "-l") && len(word) > 2:
			src.Libraries = append(src.Libraries, word[2:])
		case strings.Contains(word, " -"):
			return fmt.Errorf("--cflag: %q is several flags (give --cflag once for each)", word)
		default:
			words = append(words, word)
		}
	}
	if c.IsSet("std") {
		words = append(words, "-std="+c.String("std"))
	}
	var unused []string
	src.Flags, unused = task.SortFlags(words, ".")
	if at := slices.IndexFunc(unused, func(flag string) bool { return strings.HasPrefix(flag, "-std=") }); at >= 0 {
		return fmt.Errorf("%s is not a version of C (give one such as c99 or gnu17)", unused[at])
	}
	if len(unused) > 0 && !c.Bool("quiet") {
		fmt.Fprintf(c.App.ErrWriter, "seltzer: leaving out %s: only flags that choose headers, macros, libraries or the dialect of C are used\n",
			strings.Join(unused, " "))
	}
	for _, folder := range folders {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return fmt.Errorf("-L %s: no such folder", filepath.Clean(folder))
		}
	}
	src.Objects, src.LibraryFolders = absolute(b.objects...), absolute(folders...)
	if b.commands != nil {
		src.OwnFlags, err = b.commands.FlagsOf(src.Files)
	}
	return err
}

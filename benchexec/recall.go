package benchexec

import (
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

// origin is what an output folder says of the tests that a command names.
type origin struct {
	// output is empty if the tests lie in no such folder. whole says that the command names the folder itself.
	output string
	whole  bool
	// records has the findings among the tests.
	records []finding.Record
	// named says that the command names those findings, so that they count whichever program they were found in.
	named bool
}

func originOf(tests string) origin {
	if record, found := finding.RecordOf(tests); found {
		return origin{output: filepath.Dir(filepath.Dir(absolute(tests)[0])), records: []finding.Record{record}, named: true}
	}
	path := absolute(tests)[0]
	if _, found := finding.ReadLastRun(path); found || len(finding.ReadRecords(path)) > 0 {
		return origin{output: tests, whole: true, records: finding.ReadRecords(path)}
	}
	if filepath.Base(path) == finding.FolderName {
		return origin{output: filepath.Dir(path), records: finding.ReadRecords(filepath.Dir(path)), named: true}
	}
	if filepath.Base(filepath.Dir(path)) == witnesses.FolderName {
		path = filepath.Dir(path)
	}
	if name := filepath.Base(path); name == witnesses.FolderName || name == witnesses.FolderName+".zip" {
		return origin{output: filepath.Dir(path)}
	}
	return origin{}
}

// files returns those of the program that a single finding was found in, from the working directory if they lie below it.
// A project comes with its arguments.
func (o origin) files() (files []string) {
	if o.named && len(o.records) == 1 {
		name := finding.Namer(nil)
		for _, file := range o.records[0].Subject.Files {
			files = append(files, name(file))
		}
		files = append(files, o.records[0].Subject.Command...)
	}
	return files
}

// recall sets the flags that the command line leaves unsaid as they were when the tests were stored.
func (o origin) recall(c *cli.Context, files []string) error {
	var subjects []finding.Subject
	if last, found := finding.ReadLastRun(o.output); found && o.output != "" && !o.named {
		subjects = append(subjects, last.Subject)
	}
	for _, record := range slices.Backward(o.records) {
		subjects = append(subjects, record.Subject)
	}
	at := slices.IndexFunc(subjects, func(s finding.Subject) bool { return agrees(c, s) && (o.named || isAmong(s, files)) })
	var failure error
	if at >= 0 && !slices.ContainsFunc(files, driver.IsFile) {
		s := subjects[at]
		failure = errors.Join(
			setIfUnsaid(c, "function", s.Function), raise(c, "stdin", s.Stdin), raise(c, "args", s.Arguments), raise(c, "max-len", s.MaxLen))
	}
	if c.Command.Name == "validate" { // It judges a suite as others will, who know nothing of that.
		return failure
	}
	if at >= 0 {
		failure = errors.Join(failure, setIfUnsaid(c, "data-model", subjects[at].DataModel), restoreBuild(c, subjects[at].Build))
		for _, flag := range limitsOfFindings {
			failure = errors.Join(failure, setIfUnsaid(c, flag, subjects[at].Limits[flag]))
		}
	}
	return errors.Join(failure, setIfUnsaid(c, "property", o.property(files)))
}

// buildFlags say how a program is compiled and linked. Those that are true name a path.
var buildFlags = map[string]bool{
	"define": false, "cflag": false, "std": false, "library": false, "stub": false,
	"include": true, "library-path": true, "compile-commands": true,
}

// buildFlagsOf returns the buildFlags that are given, to be stored with a run's tests.
func buildFlagsOf(c *cli.Context) map[string][]string {
	given := map[string][]string{}
	for flag, isPath := range buildFlags {
		if !c.IsSet(flag) {
			continue
		}
		if given[flag] = c.StringSlice(flag); given[flag] == nil {
			given[flag] = []string{c.String(flag)}
		}
		if isPath {
			given[flag] = absolute(given[flag]...)
		}
	}
	return given
}

// restoreBuild takes any of the buildFlags on the command line for all that is wanted. It leaves out paths that are gone.
func restoreBuild(c *cli.Context, stored map[string][]string) (failure error) {
	if len(buildFlagsOf(c)) > 0 {
		return nil
	}
	for flag, isPath := range buildFlags {
		for _, value := range stored[flag] {
			if !isPath || isFile(value) {
				failure = errors.Join(failure, c.Set(flag, value))
			}
		}
	}
	return failure
}

// property is that of a finding that is named alone, or else one whose sanitizers show all the findings. It may be empty.
func (o origin) property(files []string) (chosen string) {
	for _, record := range o.records {
		if !slices.Contains(task.PropertyNames(), record.Property) || !o.named && !isAmong(record.Subject, files) {
			continue
		}
		property, _ := task.LoadProperty(record.Property)
		switch {
		case property.Objective.Proof != goal.Sanitizer && (!o.named || len(o.records) > 1):
		case chosen == "" || chosen == record.Property:
			chosen = record.Property
		default:
			return string(task.Bugs)
		}
	}
	return chosen
}

// partsFor leaves out what an output folder holds of other programs. tests is where the tests lie now.
func (o origin) partsFor(present finding.Subject, tests string) (parts []part) {
	if !o.whole {
		return []part{{path: tests, records: o.records}}
	}
	suite := filepath.Join(o.output, witnesses.FolderName)
	if last, found := finding.ReadLastRun(o.output); isFile(suite) && (!found || last.Subject.Same(present)) {
		parts = append(parts, part{path: suite, name: witnesses.FolderName})
	}
	if own := slices.DeleteFunc(slices.Clone(o.records), func(r finding.Record) bool { return !r.Subject.Same(present) }); len(own) > 0 {
		parts = append(parts, part{path: filepath.Join(o.output, finding.FolderName), name: finding.FolderName, records: own, onlyRecords: true})
	}
	return parts
}

// agrees is false if the command line gives the program its inputs in another way.
func agrees(c *cli.Context, s finding.Subject) bool {
	return (!c.IsSet("function") || isNamedBy(s.Function, functionsOf(c))) &&
		(c.Int("stdin") == 0 || s.Stdin > 0) && (c.Int("args") == 0 || s.Arguments > 0)
}

// isNamedBy reports whether some patterns may have stood for just these functions.
func isNamedBy(functions, patterns string) bool {
	names, given := strings.Split(functions, ","), strings.Split(patterns, ",")
	matches := func(pattern, name string) bool {
		is, _ := filepath.Match(pattern, name)
		return is
	}
	return !slices.ContainsFunc(names, func(name string) bool {
		return !slices.ContainsFunc(given, func(pattern string) bool { return matches(pattern, name) })
	}) && !slices.ContainsFunc(given, func(pattern string) bool {
		return !slices.ContainsFunc(names, func(name string) bool { return matches(pattern, name) })
	})
}

// adapt gives a request the functions that the stored tests choose among, which a pattern may no longer match alone, and
// their driver if that is of version 1.
func (o origin) adapt(c *cli.Context, request *driver.Request) {
	last, _ := finding.ReadLastRun(o.output)
	subject, old := last.Subject, driver.OfVersion1(filepath.Join(o.output, driver.FileName))
	if o.named && len(o.records) > 0 {
		subject, old = o.records[0].Subject, o.records[0].OldDriver(o.output)
	}
	if o.output != "" && request.Function != "" && agrees(c, subject) {
		request.Function, request.Stored = subject.Function, old
	}
}

func isAmong(s finding.Subject, files []string) bool {
	present := s
	present.Files = files
	return s.Same(present)
}

func setIfUnsaid(c *cli.Context, flag, value string) error {
	if value == "" || c.IsSet(flag) {
		return nil
	}
	return c.Set(flag, value)
}

// raise also overrules the command line, since a lower limit would cut a test.
func raise(c *cli.Context, flag string, least int) error {
	if c.Int(flag) >= least {
		return nil
	}
	return c.Set(flag, strconv.Itoa(min(least, driver.MaxBytes)))
}

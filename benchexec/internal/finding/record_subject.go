package finding

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"

	"seltzer/benchexec/internal/driver"
	"seltzer/fuzz/system/disk"
	"seltzer/llvmpass"
)

// Subject says which program a stored test is for, and how that was given its inputs. It stays the same when the
// code is edited, or gains a file.
type Subject struct {
	// Files starts with the one that has the entry: the function, the harness or main. The paths are absolute, but
	// are stored as seen from the output folder, so that the two can move together.
	Files     []string `json:"files"`
	Function  string   `json:"function,omitempty"`
	Stdin     int      `json:"stdin,omitempty"`
	Arguments int      `json:"args,omitempty"`
	MaxLen    int      `json:"max_len,omitempty"`
	DataModel string   `json:"data_model"`
	// Command has the arguments of a program that seltzer cc has built, which is then the only file.
	Command []string `json:"command,omitempty"`
	// Limits has the values of the flags that decide what is a finding, if they were given.
	Limits map[string]string `json:"limits,omitempty"`
	// Build has the values of the flags that compiled and linked it, by their names.
	Build map[string][]string `json:"build,omitempty"`
}

// NewSubject describes the user's files under their driver, which may be nil.
func NewSubject(given llvmpass.Source, d *driver.Driver) Subject {
	s := subjectOf(d.Request(), string(given.DataModel))
	if given.Project != nil {
		path, _ := filepath.Abs(given.Project.Path)
		return Subject{Files: []string{path}, Command: given.Arguments[1:], DataModel: s.DataModel}
	}
	for _, file := range driver.EntryFirst(given.Files, s.Function) {
		path, _ := filepath.Abs(file)
		s.Files = append(s.Files, path)
	}
	return s
}

func subjectOf(r driver.Request, dataModel string) Subject {
	return Subject{Function: r.Function, Stdin: r.Stdin, Arguments: r.Arguments, MaxLen: r.MaxLen, DataModel: dataModel}
}

// Same reports whether tests that were stored for s are tests of the present program.
func (s Subject) Same(present Subject) bool {
	if len(s.Files) == 0 || s.Function != present.Function || s.DataModel != present.DataModel || !slices.Equal(s.Command, present.Command) ||
		(s.Stdin > 0) != (present.Stdin > 0) || (s.Arguments > 0) != (present.Arguments > 0) {
		return false
	}
	entry, err := os.Stat(s.Files[0])
	return slices.ContainsFunc(present.Files, func(file string) bool {
		if err != nil { // The project has moved.
			return filepath.Base(file) == filepath.Base(s.Files[0])
		}
		info, err := os.Stat(file)
		return err == nil && os.SameFile(entry, info)
	})
}

// StoredIn returns the subject as it is written into an output folder.
func (s Subject) StoredIn(output string) Subject {
	return s.withFiles(func(file string) string {
		relative, _ := filepath.Rel(disk.RealPath(output), file)
		return cmp.Or(relative, file)
	})
}

func (s Subject) readFrom(output string) Subject {
	return s.withFiles(func(file string) string {
		if filepath.IsAbs(file) {
			return file
		}
		return filepath.Join(disk.RealPath(output), file)
	})
}

func (s Subject) withFiles(change func(string) string) Subject {
	s.Files = slices.Clone(s.Files)
	for i, file := range s.Files {
		s.Files[i] = change(file)
	}
	return s
}

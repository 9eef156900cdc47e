package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
)

// A candidate is a file that may be a task.
type candidate struct {
	path     string // absolute, with no link among its folders
	category string
	// sets has the name of each set that lists the file, those that the user named first.
	sets []string
	// named says that the user or a set names the file. Otherwise it merely lies in a folder.
	named bool
}

// A finder collects candidates, each once.
type finder struct {
	found   []*candidate
	byPath  map[string]*candidate
	folders map[string]string // with their links resolved
	// nearbySets lie in the folders. They sort tasks into categories, but add none.
	nearbySets []string
	walked     map[string]bool // with their links resolved
	// warnings has what the named sets list in vain.
	warnings []string
}

// findTasks takes a task's category from the first set that lists it, and else from its folder. Of the
// sets that merely lie in a folder, Test-Comp's come first.
func findTasks(paths []string) (*finder, error) {
	f := &finder{byPath: map[string]*candidate{}, folders: map[string]string{}, walked: map[string]bool{}}
	for _, path := range paths {
		if err := f.addPath(path); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(f.nearbySets, func(a, b string) int { return cmp.Compare(rankOfSet(setName(a)), rankOfSet(setName(b))) })
	for _, set := range f.nearbySets {
		files, _, err := task.ReadSet(set)
		if err != nil {
			continue // Not every file of that name is a set of tasks.
		}
		for _, file := range files {
			if listed := f.byPath[f.resolve(file)]; listed != nil {
				listed.joinSet(set)
			}
		}
	}
	for _, c := range f.found {
		if c.category == "" {
			c.category = filepath.Base(filepath.Dir(c.path))
		}
	}
	return f, nil
}

func (f *finder) addPath(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: not found (name .set files, task files or folders)", path)
	case err != nil:
		return err
	case info.IsDir():
		return f.addFolder(path)
	case task.IsSet(path):
		return f.addSet(path)
	case task.IsDefinition(path), task.IsProgram(path):
		f.add(path).named = true
		return nil
	default:
		return fmt.Errorf("%s: not a set (.set), a task (.yml), a C file (.c, .i) or a folder", path)
	}
}

func (f *finder) addSet(path string) error {
	const namedLines = 3
	files, unmatched, err := task.ReadSet(path)
	if len(unmatched) > 0 {
		lines := strings.Join(unmatched[:min(len(unmatched), namedLines)], ", ")
		if len(unmatched) > namedLines {
			lines += fmt.Sprintf(" and %d more lines", len(unmatched)-namedLines)
		}
		f.warnings = append(f.warnings, fmt.Sprintf("%s: no file matches %s, so the scores leave out those tasks.", filepath.Base(path), lines))
	}
	for _, file := range files {
		if task.IsDefinition(file) || task.IsProgram(file) {
			listed := f.add(file)
			listed.named = true
			listed.joinSet(path)
		}
	}
	return err
}

// addFolder follows links, and takes each folder once.
func (f *finder) addFolder(folder string) error {
	if f.walked[disk.RealPath(folder)] {
		return nil
	}
	f.walked[disk.RealPath(folder)] = true
	entries, err := os.ReadDir(folder)
	if err != nil {
		return fmt.Errorf("%w (make it readable, or name the folders that are)", err)
	}
	for _, entry := range entries {
		switch path := filepath.Join(folder, entry.Name()); {
		case strings.HasPrefix(entry.Name(), "."):
		case isFolder(path, entry):
			if err := f.addFolder(path); err != nil {
				return err
			}
		case task.IsSet(path):
			f.nearbySets = append(f.nearbySets, path)
		case task.IsDefinition(path):
			f.add(path)
		}
	}
	return nil
}

// isFolder is also true of a link to one.
func isFolder(path string, entry fs.DirEntry) bool {
	if entry.Type()&fs.ModeSymlink == 0 {
		return entry.IsDir()
	}
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func (f *finder) add(path string) *candidate {
	path = f.resolve(path)
	if f.byPath[path] == nil {
		f.byPath[path] = &candidate{path: path}
		f.found = append(f.found, f.byPath[path])
	}
	return f.byPath[path]
}

// resolve keeps a link to the file itself, because a task's paths are relative to where it is named.
func (f *finder) resolve(path string) string {
	folder, name := filepath.Split(path)
	if f.folders[folder] == "" {
		f.folders[folder] = disk.RealPath(folder)
	}
	return filepath.Join(f.folders[folder], name)
}

func (c *candidate) joinSet(path string) {
	if c.sets = append(c.sets, setName(path)); c.category == "" {
		c.category = setName(path)
	}
}

func setName(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

var taskKey = regexp.MustCompile(`(?m)^input_files\b`)

// resemblesTask tells a damaged task from the other YAML files in a folder, such as witnesses.
func resemblesTask(path string) bool {
	const limit = 1 << 20 // past what a task may have
	text, err := textfile.Read(path, limit)
	return errors.Is(err, fs.ErrPermission) || taskKey.MatchString(text)
}

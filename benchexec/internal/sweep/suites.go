package sweep

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/disk"
	"seltzer/witnesses"
)

// shelf has the suites below a folder, by the stem of each name on the way to them.
type shelf struct {
	root   string
	byStem map[string][]string
	walked map[string]bool
}

// FindSuites gives each planned task the suite that another tool has left for it below a folder: the one whose
// path has the task's name.
func (p *Plan) FindSuites(root string, property task.Property) error {
	s := shelf{root: disk.RealPath(root), byStem: map[string][]string{}, walked: map[string]bool{}}
	if err := s.walk(s.root); err != nil {
		return fmt.Errorf("--suites: %w (name the folder that holds the suites)", err)
	}
	folders := map[string][]string{} // of the tasks with each stem
	for _, t := range p.Tasks {
		folders[stemOf(t.Path)] = append(folders[stemOf(t.Path)], filepath.Base(filepath.Dir(t.Path)))
	}
	found := false
	for i := range p.Tasks {
		t := &p.Tasks[i]
		switch suites := s.suitesOf(t, folders[stemOf(t.Path)], property); len(suites) {
		case 0:
			t.Unfound = fmt.Sprintf("there is no suite with %s in its path", stemOf(t.Path))
		case 1:
			t.Suite, found = suites[0], true
		default:
			t.Unfound, found = fmt.Sprintf("several suites fit, such as %s and %s (name a folder further down)", suites[0], suites[1]), true
		}
	}
	if !found && len(p.Tasks) > 0 {
		return fmt.Errorf("--suites: %s holds no suite for any task (one for %s would be in %s/%s, as a folder or a zip)",
			root, p.Tasks[0].Name, filepath.Base(p.Tasks[0].Path), witnesses.FolderName)
	}
	return nil
}

// walk takes a zip in place of the folder of its name, since that is what a validator gets.
func (s *shelf) walk(folder string) error {
	if s.walked[disk.RealPath(folder)] {
		return nil
	}
	s.walked[disk.RealPath(folder)] = true
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	isTest := func(e fs.DirEntry) bool { return strings.EqualFold(filepath.Ext(e.Name()), ".xml") }
	hasOwn := disk.Exists(filepath.Join(folder, witnesses.FolderName)) || disk.Exists(filepath.Join(folder, witnesses.ZipName))
	if folder != s.root && (filepath.Base(folder) == witnesses.FolderName || !hasOwn && disk.Exists(filepath.Join(folder, witnesses.MetadataName))) {
		s.add(folder)
		return nil
	}
	before := len(s.byStem[stemOf(folder)])
	for _, entry := range entries {
		switch path := filepath.Join(folder, entry.Name()); {
		case isZip(path):
			s.add(path)
		case isFolder(path, entry) && !disk.Exists(path+".zip"):
			if err := s.walk(path); err != nil {
				return err
			}
		}
	}
	if folder != s.root && len(s.byStem[stemOf(folder)]) == before && slices.ContainsFunc(entries, isTest) {
		s.add(folder)
	}
	return nil
}

func (s *shelf) add(suite string) {
	for _, stem := range slices.Compact(slices.Sorted(slices.Values(s.stems(suite)))) {
		s.byStem[stem] = append(s.byStem[stem], suite)
	}
}

func (s *shelf) stems(suite string) (stems []string) {
	for name := range strings.SplitSeq(strings.TrimPrefix(suite, s.root+"/"), "/") {
		stems = append(stems, stemOf(name))
	}
	return stems
}

// suitesOf tells suites apart by the task's folder, their name and their property. folders has those of all tasks with this stem.
func (s *shelf) suitesOf(t *Task, folders []string, property task.Property) []string {
	own := filepath.Base(filepath.Dir(t.Path))
	suites := slices.DeleteFunc(slices.Clone(s.byStem[stemOf(t.Path)]), func(suite string) bool {
		stems := s.stems(suite)
		return !slices.Contains(stems, own) && slices.ContainsFunc(folders, func(other string) bool { return slices.Contains(stems, other) })
	})
	for _, fits := range []func(string) bool{
		func(suite string) bool { return slices.Contains(s.stems(suite), own) },
		func(suite string) bool { return stemOf(suite) == witnesses.FolderName },
		func(suite string) bool { return isFor(suite, property) },
	} {
		if len(suites) < 2 {
			break
		}
		if fitting := slices.DeleteFunc(slices.Clone(suites), func(suite string) bool { return !fits(suite) }); len(fitting) > 0 {
			suites = fitting
		}
	}
	return suites
}

func isFor(suite string, property task.Property) bool {
	reader, err := witnesses.OpenSuite(suite)
	if err != nil {
		return false
	}
	defer reader.Close()
	stated, err := task.ParseProperty(reader.Metadata["specification"])
	return err == nil && stated.Objective == property.Objective
}

func isZip(path string) bool { return strings.EqualFold(filepath.Ext(path), ".zip") }

// stemOf returns the last name of a path without the endings of a zip, a task or a program.
func stemOf(path string) string {
	name := filepath.Base(path)
	for isZip(name) || task.IsDefinition(name) || task.IsProgram(name) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return name
}

// suiteDigest changes with the content of a zip or of a folder.
func suiteDigest(suite string, present digests) string {
	if suite == "" {
		return ""
	}
	hash := sha256.New()
	_ = fs.WalkDir(os.DirFS(filepath.Dir(suite)), filepath.Base(suite), func(name string, _ fs.DirEntry, _ error) error {
		fmt.Fprintln(hash, name, present.of(filepath.Join(filepath.Dir(suite), name)))
		return nil // The replay reports what cannot be read.
	})
	return fmt.Sprintf("%x", hash.Sum(nil))
}

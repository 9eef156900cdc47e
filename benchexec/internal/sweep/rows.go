package sweep

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/disk"
)

// arrange gives the planned tasks their names and folders, and adds the rows of the folder's other tasks.
// It sets aside each result that is older than a change to its task. All rows come back pending.
func arrange(dir string, planned, earlier []Task) ([]Task, error) {
	rows, present := mergeSeeds(planned, earlier), digests{}
	for i := range rows {
		row := &rows[i]
		row.Outcome = Outcome{Status: Pending}
		if row.kept {
			if !disk.Exists(row.Path) && filepath.IsLocal(row.Folder) {
				continue // Nothing can replace its result.
			}
			if loaded, err := task.Load(row.Path); err == nil {
				row.files = loaded.Files
			}
		}
		row.Folder = folderOf(row, present)
		if stored, found := readResult(dir, row); found && stored.BuiltFrom.changed(row.Path, present) {
			if err := setAside(dir, row); err != nil {
				return nil, err
			}
		}
	}
	slices.SortFunc(rows, CompareRows)
	return rows, nil
}

// CompareRows gives the order of a sweep's rows.
func CompareRows(a, b Task) int {
	return cmp.Or(cmp.Compare(a.Category, b.Category), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Seed, b.Seed))
}

// mergeSeeds gives a task one name and one category, whatever its seeds.
func mergeSeeds(planned, earlier []Task) (rows []Task) {
	firsts := func(all []Task, key func(Task) string) (tasks []Task, byKey map[string][]Task) {
		byKey = map[string][]Task{}
		for _, row := range all {
			if byKey[key(row)] == nil {
				tasks = append(tasks, row)
			}
			byKey[key(row)] = append(byKey[key(row)], row)
		}
		return tasks, byKey
	}
	plannedTasks, plannedByPath := firsts(planned, func(t Task) string { return t.Path })
	earlierTasks, earlierByName := firsts(earlier, func(t Task) string { return t.Name })
	for _, t := range merge(plannedTasks, earlierTasks) {
		var named []Task
		if !t.kept {
			named = plannedByPath[t.Path]
		}
		for _, row := range named {
			row.Name, row.Category = t.Name, t.Category
			rows = append(rows, row)
		}
		for _, row := range earlierByName[asStored(t.Name)] {
			if !slices.ContainsFunc(named, func(other Task) bool { return other.Seed == row.Seed }) {
				row.Name, row.Category, row.Path, row.kept = t.Name, t.Category, t.Path, true
				rows = append(rows, row)
			}
		}
	}
	return rows
}

// merge finds each planned task's earlier row: by its path, or by its name if the checkout has moved.
func merge(planned, earlier []Task) []Task {
	rows := slices.Clone(planned)
	byPath, byName, taken := map[string]*Task{}, map[string]*Task{}, map[string]bool{}
	for i := range rows {
		byPath[asStored(rows[i].Path)], byName[asStored(rows[i].Name)] = &rows[i], &rows[i]
	}
	var others []Task
	matched := map[*Task]bool{}
	for _, old := range earlier {
		taken[old.Name] = true
		row := byPath[old.Path]
		if row == nil && !disk.Exists(old.Path) {
			row = byName[old.Name]
		}
		if row == nil || matched[row] {
			old.kept = true
			others = append(others, old)
			continue
		}
		if matched[row] = true; asStored(row.Name) != old.Name {
			row.Name = old.Name
		}
		// A task that is named alone stays in the category that a set gave it.
		if row.Category == filepath.Base(filepath.Dir(row.Path)) {
			row.Category = old.Category
		}
	}
	for i := range rows {
		row := &rows[i]
		for !matched[row] && taken[row.Name] && row.Name != row.Path {
			row.Name = endOf(row.Path, strings.Count(row.Name, "/")+2)
		}
		taken[row.Name] = true
	}
	return append(rows, others...)
}

// asStored returns text as it comes back from JSON, which replaces each byte that is not UTF-8.
func asStored(text string) string { return string([]rune(text)) }

var unsafeInFolder = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// folderOf hashes the task's files into its folder's name, so that each version of them has a folder.
func folderOf(t *Task, present digests) string {
	hash := sha256.New()
	fmt.Fprintln(hash, t.Name)
	for _, path := range append([]string{t.Path}, t.files...) {
		fmt.Fprintln(hash, present.of(path), present.of(path) != "")
	}
	if t.Suite+t.Unfound != "" {
		fmt.Fprintln(hash, suiteDigest(t.Suite, present), t.Unfound)
	}
	base := filepath.Base(t.Path)
	stem := unsafeInFolder.ReplaceAllString(strings.TrimSuffix(base, filepath.Ext(base)), "_")
	folder := filepath.Join(tasksFolder, fmt.Sprintf("%.60s-%.6x", stem, hash.Sum(nil)))
	if t.Seed != 0 {
		folder += fmt.Sprint("-seed", t.Seed)
	}
	return folder
}

// setAside clears the way for a fresh attempt at a task. It deletes nothing, as the last may have left findings.
func setAside(dir string, t *Task) error {
	if !disk.Exists(filepath.Join(dir, t.Folder)) {
		return nil
	}
	if err := os.MkdirAll(filepath.Join(dir, earlierFolder), 0o777); err != nil {
		return err
	}
	for number := 1; ; number++ {
		if place := filepath.Join(dir, earlierFolder, fmt.Sprint(filepath.Base(t.Folder), ".", number)); !disk.Exists(place) {
			return os.Rename(filepath.Join(dir, t.Folder), place)
		}
	}
}

package task

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/fuzz/system/disk"
)

// BenchExec's patterns are Python's, in which "[!" opens a negated class. They have no escapes,
// so a backslash can only be a separator typed on Windows.
var fromPython = strings.NewReplacer(`[!`, `[^`, `\`, `/`)

// listings has the sorted names in each folder that a pattern has looked into. filepath.Glob would read a
// folder again for each of a set's thousands of patterns.
type listings map[string][]string

// expand returns the files that a pattern in a task or set file stands for, in sorted order.
func (l listings) expand(folder, pattern string) []string {
	if path := resolve(folder, pattern); disk.Exists(path) {
		return []string{path}
	}
	if filepath.IsAbs(pattern) {
		folder = "/"
	}
	matches := []string{folder}
	for part := range strings.SplitSeq(fromPython.Replace(pattern), "/") {
		var deeper []string
		for _, parent := range matches {
			deeper = l.appendMatches(deeper, parent, part)
		}
		matches = deeper
	}
	return matches
}

func (l listings) appendMatches(matches []string, folder, pattern string) []string {
	wild := strings.IndexAny(pattern, "*?[")
	if path := filepath.Join(folder, pattern); wild < 0 && disk.Exists(path) {
		return append(matches, path)
	} else if wild < 0 {
		return matches
	}
	names, known := l[folder]
	if !known {
		entries, _ := os.ReadDir(folder) // What is no folder holds no match.
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
		l[folder] = names
	}
	start, end := pattern[:wild], pattern[strings.LastIndexAny(pattern, "*?]")+1:]
	first, _ := slices.BinarySearch(names, start)
	for _, name := range names[first:] {
		if !strings.HasPrefix(name, start) {
			break
		}
		if !strings.HasSuffix(name, end) {
			continue
		}
		// The only error is a malformed pattern, which matches nothing, as in BenchExec.
		if fits, _ := filepath.Match(pattern, name); fits {
			matches = append(matches, filepath.Join(folder, name))
		}
	}
	return matches
}

func resolve(folder, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(folder, path)
}

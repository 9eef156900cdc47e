package task

import (
	"path/filepath"
	"strings"

	"seltzer/fuzz/system/textfile"
)

// maxSetBytes holds a line for each task of the competition, several times over.
const maxSetBytes = 16 << 20

// ReadSet returns the files that a .set file names, each once, in the order of its lines, and the lines that
// match nothing. Those are no error, so that a set can be used with a part of its tasks.
func ReadSet(path string) (files, unmatched []string, err error) {
	text, err := textfile.Read(path, maxSetBytes)
	if err != nil {
		return nil, nil, err
	}
	folders := listings{}
	for _, pattern := range distinct(parseSet(text)) {
		matches := folders.expand(filepath.Dir(path), pattern)
		if files = append(files, matches...); matches == nil {
			unmatched = append(unmatched, pattern)
		}
	}
	return distinct(files), unmatched, nil
}

func parseSet(text string) (patterns []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "//") {
			patterns = append(patterns, line)
		}
	}
	return patterns
}

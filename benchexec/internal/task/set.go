package task

import (
	"fmt"
	"path/filepath"
	"strings"

	"seltzer/fuzz/system/textfile"
)

// maxSetBytes holds a line for each task of the competition, several times over.
const maxSetBytes = 16 << 20

// ReadSet returns the files that a .set file names, each once, in the order of its lines. A pattern
// that matches nothing adds nothing, so that a set can be used with a part of its tasks.
func ReadSet(path string) ([]string, error) {
	text, err := textfile.Read(path, maxSetBytes)
	if err != nil {
		return nil, err
	}
	patterns, err := parseSet(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var files []string
	for _, pattern := range distinct(patterns) {
		files = append(files, expand(filepath.Dir(path), pattern)...)
	}
	return distinct(files), nil
}

func parseSet(text string) ([]string, error) {
	var patterns []string
	number := 0
	for line := range strings.Lines(text) {
		number++
		line = strings.TrimSpace(line)
		switch {
		case line == "", strings.HasPrefix(line, "#"), strings.HasPrefix(line, "//"):
		case strings.ContainsRune(line, 0):
			return nil, fmt.Errorf("line %d is not text (a set has one pattern of task files on each line)", number)
		default:
			patterns = append(patterns, line)
		}
	}
	return patterns, nil
}

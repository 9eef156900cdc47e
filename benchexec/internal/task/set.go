package task

import (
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
	var files []string
	for _, pattern := range distinct(parseSet(text)) {
		files = append(files, expand(filepath.Dir(path), pattern)...)
	}
	return distinct(files), nil
}

func parseSet(text string) (patterns []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "//") {
			patterns = append(patterns, line)
		}
	}
	return patterns
}

package task

import (
	"os"
	"path/filepath"
	"strings"
)

var (
	literally = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`)
	// BenchExec's patterns are Python's, in which "[!" opens a negated class. They have no escapes,
	// so a backslash can only be a separator typed on Windows.
	fromPython = strings.NewReplacer(`[!`, `[^`, `\`, `/`)
)

// expand returns the files that a pattern in a task or set file stands for, in sorted order.
func expand(folder, pattern string) []string {
	if path := resolve(folder, pattern); exists(path) {
		return []string{path}
	}
	// The only error is a malformed pattern, which matches nothing, as in BenchExec.
	matches, _ := filepath.Glob(resolve(literally.Replace(folder), fromPython.Replace(pattern)))
	return matches
}

func resolve(folder, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(folder, path)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

package task

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"seltzer/fuzz/system/textfile"
)

const maxCommandsBytes = 256 << 20

// Commands is a compilation database: how a project's build compiles each of its C files.
type Commands struct {
	path string
	// Files lists the C files, in the order of the database.
	Files  []string
	byPath map[string]command // by the file's real path, with Arguments and an absolute Directory
}

type command struct {
	Directory, File, Command string
	Arguments                []string
}

// ReadCommands reads a compile_commands.json, or the one in a folder. Of a file's commands the first counts.
func ReadCommands(path string) (*Commands, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, "compile_commands.json")
	}
	text, err := textfile.Read(path, maxCommandsBytes)
	if err != nil {
		return nil, err
	}
	var entries []command
	if err := json.Unmarshal([]byte(text), &entries); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			path = fmt.Sprintf("%s:%d", path, 1+strings.Count(text[:syntax.Offset], "\n"))
		} else {
			err = errors.New("it must be a list of objects with directory, file, and arguments or command")
		}
		return nil, fmt.Errorf("%s: not a compilation database: %w (have CMake, Meson or bear write it again)", path, err)
	}
	commands := &Commands{path: path, byPath: map[string]command{}}
	for i, entry := range entries {
		if err := commands.add(entry); err != nil {
			return nil, fmt.Errorf("%s: entry %d: %w", path, i+1, err)
		}
	}
	return commands, nil
}

func (c *Commands) add(entry command) error {
	words := entry.Arguments
	if len(words) == 0 {
		var err error
		if words, err = shellquote.Split(strings.ReplaceAll(entry.Command, "\u00a0", " ")); err != nil {
			return fmt.Errorf("its command cannot be split into words: %w", err)
		}
	}
	if len(words) == 0 || entry.File == "" {
		return errors.New("it needs a file, and arguments or a command")
	}
	folder := resolve(filepath.Dir(c.path), strings.TrimSpace(entry.Directory))
	file := resolve(folder, strings.TrimSpace(entry.File))
	// CMake lists a C file for each precompiled header, which is no part of the program.
	if _, known := c.byPath[realPath(file)]; !known && IsProgram(file) && !slices.Contains(words, "c-header") {
		c.Files = append(c.Files, file)
		c.byPath[realPath(file)] = command{Directory: folder, Arguments: words}
	}
	return nil
}

// FlagsOf returns the flags of each of some files. A harness need not be in the database, and then
// gets those of the first file that is.
func (c *Commands) FlagsOf(files []string) (map[string]Flags, error) {
	listed := slices.IndexFunc(files, func(file string) bool {
		_, known := c.byPath[realPath(file)]
		return known
	})
	if listed < 0 {
		return nil, fmt.Errorf("%s: it has no command for %s (if the project has moved, have the build write it again)", c.path, strings.Join(files, ", "))
	}
	own := map[string]Flags{}
	for _, file := range files {
		entry, known := c.byPath[realPath(file)]
		if !known {
			entry = c.byPath[realPath(files[listed])]
		}
		flags, err := SortFlags(entry.Arguments[1:], entry.Directory)
		if err != nil {
			return nil, fmt.Errorf("%s: the command for %s: %w", c.path, file, err)
		}
		own[file] = flags
	}
	return own, nil
}

func realPath(path string) string {
	path, _ = filepath.Abs(path)
	followed, _ := filepath.EvalSymlinks(path)
	return cmp.Or(followed, path)
}

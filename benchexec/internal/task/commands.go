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
	"seltzer/llvmpass"
)

const maxCommandsBytes = 256 << 20

// Commands is a compilation database: how a project's build compiles each of its C files.
type Commands struct {
	path string
	// Files lists the C files, in the order of the database.
	Files []string
	flags map[string][]string // by the file's real path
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
	commands := &Commands{path: path, flags: map[string][]string{}}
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
	if _, known := c.flags[realPath(file)]; !known && IsProgram(file) {
		c.Files = append(c.Files, file)
		c.flags[realPath(file)], _ = SortFlags(words[1:], folder)
	}
	return nil
}

// FlagsOf returns the flags of each of some files. A harness need not be in the database, and then
// gets those of the first file that is.
func (c *Commands) FlagsOf(files []string) (map[string][]string, error) {
	listed := slices.IndexFunc(files, func(file string) bool {
		_, known := c.flags[realPath(file)]
		return known
	})
	if listed < 0 {
		return nil, fmt.Errorf("%s: it has no command for %s (if the project has moved, have the build write it again)", c.path, strings.Join(files, ", "))
	}
	own := map[string][]string{}
	for _, file := range files {
		flags, known := c.flags[realPath(file)]
		if !known {
			flags = c.flags[realPath(files[listed])]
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

var (
	folderFlags = []string{"-I", "-isystem", "-iquote", "-idirafter"}
	headerFlags = []string{"-include", "-imacros"}
	macroFlags  = []string{"-D", "-U"}
	// The word after one of these is its value, whatever it looks like.
	otherValueFlags = []string{"-o", "-x", "-MF", "-MT", "-MQ", "-Xclang", "-Xlinker", "-Xassembler", "-mllvm", "-include-pch"}
)

// SortFlags picks from a compiler's flags those that say what the program means, with absolute paths. The
// others choose optimisation, warnings or output, which are Seltzer's to choose, or may run other code.
func SortFlags(words []string, folder string) (used, unused []string) {
	folder, _ = filepath.Abs(folder)
	for i := 0; i < len(words); i++ {
		word := strings.TrimSpace(words[i])
		known := slices.Concat(folderFlags, headerFlags, macroFlags)
		at := slices.IndexFunc(known, func(flag string) bool { return strings.HasPrefix(word, flag) })
		switch {
		case slices.Contains(otherValueFlags, word):
			unused = append(unused, word)
			i++
		case at >= 0:
			flag, value := known[at], strings.TrimSpace(word[len(known[at]):])
			if value == "" && i+1 < len(words) {
				i++
				value = words[i]
			}
			// A header that is not in the folder is sought as #include would seek it.
			if path := resolve(folder, value); slices.Contains(folderFlags, flag) || slices.Contains(headerFlags, flag) && exists(path) {
				value = path
			}
			used = append(used, flag+value)
		case llvmpass.IsLanguageFlag(word) || word == "-pthread":
			used = append(used, strings.Replace(word, "23", "2x", strings.Count(word, "-std="))) // as older compilers call C23
		default:
			unused = append(unused, word)
		}
	}
	return used, unused
}

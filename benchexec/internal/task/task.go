// Package task reads what the user asks for: task definitions (.yml), properties (.prp), sets of
// tasks (.set) and bare C files. Every error that it returns is a fault of the input.
package task

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/llvmpass"
	"seltzer/llvmpass/project"
	"seltzer/llvmpass/source"
)

// Task is one program to write tests for.
type Task struct {
	// Path is the task definition, or else the first C file, as the user named it.
	Path string
	// Files lists the program's source files. There is at least one.
	Files []string
	// DataModel is the one that the definition declares, or else LP64.
	DataModel llvmpass.DataModel
	// PropertyFiles lists the properties that the definition names. They need not exist.
	PropertyFiles []string
}

// Load reads one task definition, or makes a task of one or more C files.
func Load(paths ...string) (*Task, error) {
	if len(paths) == 0 {
		return nil, errors.New("no program given: name a task (.yml) or C files (.c, .i)")
	}
	if len(paths) == 1 && IsDefinition(paths[0]) {
		return readDefinition(paths[0])
	}
	var files []string
	for _, path := range paths {
		switch {
		case IsDefinition(path):
			return nil, fmt.Errorf("%s: a task definition must be the only file (for several tasks, use seltzer sweep)", path)
		case IsSet(path):
			return nil, fmt.Errorf("%s: this is a set of tasks (run it with seltzer sweep)", path)
		}
		if err := checkProgram(path); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		files = append(files, path)
	}
	return &Task{Path: paths[0], Files: distinct(files), DataModel: llvmpass.LP64}, nil
}

// Has reports whether the task lists a property of the same kind as the given one.
func (t *Task) Has(property Property) bool {
	return slices.ContainsFunc(t.PropertyFiles, func(path string) bool {
		listed, err := readProperty(path)
		return err == nil && listed.Kind == property.Kind
	})
}

// Size is the bytes of the program's source files, as far as they are still there.
func (t *Task) Size() (bytes int64) {
	for _, path := range t.Files {
		if info, err := os.Stat(path); err == nil {
			bytes += info.Size()
		}
	}
	return bytes
}

// Adapt returns the property to use for this task. The bare name "error" stands for the task's own
// error property if it lists one, because older tasks call their error function otherwise.
func (t *Task) Adapt(property Property) Property {
	if property.Kind != CoverError || property.Path != "" {
		return property
	}
	for _, path := range t.PropertyFiles {
		if listed, err := readProperty(path); err == nil && listed.Objective == property.Objective {
			return property.calling(listed.ErrorFunction)
		}
	}
	return property
}

// IsDefinition reports whether path is named like a task definition.
func IsDefinition(path string) bool { return hasExtension(path, ".yml", ".yaml") }

// IsSet reports whether path is named like a set of tasks.
func IsSet(path string) bool { return hasExtension(path, ".set") }

// IsProgram reports whether path is named like a C file.
func IsProgram(path string) bool { return hasExtension(path, ".c", ".i") }

func hasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

func checkProgram(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return errors.New("file not found")
	case err != nil:
		return errors.Unwrap(err)
	case info.IsDir():
		return errors.New("this is a folder (name the C files in it, or use seltzer sweep for a folder of tasks)")
	case !info.Mode().IsRegular():
		return errors.New("not a regular file (save the program to a file first)")
	case project.IsExecutable(path):
		return errors.New("this is an executable (name its source files, or use seltzer fuzz)")
	case !IsProgram(path) && !project.IsCXXFile(path):
		return errors.New("not a C file: the name must end in .c or .i (or in .cc or .cpp for C++, or in .yml for a task)")
	case info.Size() > source.MaxSize:
		return fmt.Errorf("larger than the limit of %d MiB", source.MaxSize>>20)
	}
	return nil
}

// distinct drops each path that an earlier one already names.
func distinct(paths []string) []string {
	seen := make(map[string]bool, len(paths))
	return slices.DeleteFunc(paths, func(path string) bool {
		path = filepath.Clean(path)
		repeated := seen[path]
		seen[path] = true
		return repeated
	})
}

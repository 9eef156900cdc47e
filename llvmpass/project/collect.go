package project

import (
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const remedy = `build it with: CC="seltzer cc" CXX="seltzer c++"`

// Project is a program with the shared libraries that were built as it was.
type Project struct {
	// Path is the executable.
	Path string
	// Parts has the units of each library, those that others need first, and then those of the executable.
	Parts [][]Unit
	// Inputs are the linker's words for all other archives and libraries, and Objects all other objects.
	Inputs  []string
	Objects [][]byte
	// Libraries has the paths of the other shared libraries that the build or the executable names.
	Libraries []string
	// Harness says that it was linked with -fsanitize=fuzzer.
	Harness bool
	ILP32   bool
	// Wrapped has the names that the link of the executable gave to --wrap.
	Wrapped []string

	seen []string
}

// IsExecutable reports whether a file is one that Collect may take: a program, or libtool's script for one.
func IsExecutable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Mode()&0o111 == 0 || libraryName.MatchString(path) {
		return false
	}
	file, err := elf.Open(unwrapLibtool(path))
	if err == nil {
		defer file.Close()
	}
	return err == nil && file.Type != elf.ET_REL
}

// unwrapLibtool returns the program that a script of libtool starts, if it is one.
func unwrapLibtool(path string) string {
	if file, err := elf.Open(path); err == nil {
		_ = file.Close()
		return path
	}
	if inner := filepath.Join(filepath.Dir(path), ".libs", filepath.Base(path)); isFile(inner) {
		return inner
	}
	return path
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// Collect reads a program that a Compiler has built. It runs nothing of it.
func Collect(path string) (*Project, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: file not found", path)
	}
	if !IsExecutable(path) {
		return nil, fmt.Errorf("%s: not an executable program (%s; for source files, use seltzer run)", path, remedy)
	}
	p := &Project{Path: unwrapLibtool(path)}
	own, err := p.add(p.Path)
	if err == nil && !own {
		err = fmt.Errorf("%s was not built by seltzer cc (%s, from a clean tree)", path, remedy)
	}
	// What a library names for its own link may be one of the project's too.
	p.Inputs = slices.DeleteFunc(p.Inputs, func(word string) bool { return slices.Contains(p.seen, p.sharedLibraryOf(word)) })
	return p, err
}

// add takes in a file and the libraries that it needs, and reports whether it is the project's own.
func (p *Project) add(path string) (own bool, err error) {
	file, err := elf.Open(path)
	if err != nil {
		return false, nil //nolint:nilerr // a linker script, such as libc.so
	}
	defer file.Close()
	records, err := readRecords(file)
	if err != nil || len(records) == 0 {
		return false, wrapWithPath(path, err)
	}
	p.seen, p.ILP32 = append(p.seen, realPath(path)), file.Class == elf.ELFCLASS32
	var units []Unit
	for _, each := range records {
		if each.Unit != nil {
			units = append(units, *each.Unit)
		} else if each.Link != nil {
			p.Inputs, p.Objects = append(p.Inputs, each.Link.Inputs...), append(p.Objects, each.Link.Objects...)
			p.Harness = p.Harness || each.Link.Harness
			if len(p.seen) == 1 {
				p.Wrapped = each.Link.Wrapped
			}
		}
	}
	if err := p.addLibraries(path, file); err != nil {
		return false, err
	}
	if len(units) > 0 {
		p.Parts = append(p.Parts, units)
	}
	return len(units) > 0 || len(p.Parts) > 0, nil
}

func wrapWithPath(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", path, err)
}

func readRecords(file *elf.File) ([]record, error) {
	var data []byte
	for _, name := range []string{unitSection, linkSection} {
		if section := file.Section(name); section != nil {
			content, err := section.Data()
			if err != nil {
				return nil, errDamaged
			}
			data = append(data, content...)
		}
	}
	return decode(data)
}

func (p *Project) addLibraries(path string, file *elf.File) error {
	needed, _ := file.ImportedLibraries() // A static program has none.
	// Of two definitions the loader takes the first, and a build the last.
	for _, name := range slices.Backward(needed) {
		library := p.findLibrary(name, path, file)
		if library == "" || slices.Contains(p.seen, realPath(library)) || slices.Contains(p.Libraries, library) {
			continue
		}
		parts := len(p.seen)
		if _, err := p.add(library); err != nil {
			return err
		}
		if len(p.seen) == parts {
			p.Libraries = append(p.Libraries, library)
		}
	}
	return nil
}

// findLibrary looks where the link did, and then where the loader would, but for the system's own folders.
func (p *Project) findLibrary(name, user string, file *elf.File) string {
	var folders []string
	for _, word := range p.Inputs {
		if folder, is := strings.CutPrefix(word, "-L"); is {
			folders = append(folders, folder)
		} else if filepath.IsAbs(word) {
			folders = append(folders, filepath.Dir(word))
		}
	}
	oldPaths, _ := file.DynString(elf.DT_RPATH)
	newPaths, _ := file.DynString(elf.DT_RUNPATH)
	origin := filepath.Dir(realPath(user))
	searched := strings.Join(slices.Concat(oldPaths, []string{os.Getenv("LD_LIBRARY_PATH")}, newPaths, []string{"/usr/local/lib"}), ":")
	folders = append(folders, filepath.SplitList(strings.NewReplacer("$ORIGIN", origin, "${ORIGIN}", origin).Replace(searched))...)
	for _, folder := range folders {
		if path, _ := filepath.Abs(resolve(folder, name)); folder != "" && isFile(path) {
			return path
		}
	}
	return ""
}

// sharedLibraryOf returns the real path of the one that a word of the linker means, or "".
func (p *Project) sharedLibraryOf(word string) string {
	name, searches := strings.CutPrefix(word, "-l")
	if !searches {
		return realPath(word)
	}
	for _, own := range p.seen {
		if base := filepath.Base(own); strings.HasPrefix(base, "lib"+name+".so") || name == ":"+base {
			return own
		}
	}
	for _, other := range p.Inputs {
		if folder, is := strings.CutPrefix(other, "-L"); is && isFile(filepath.Join(folder, "lib"+name+".so")) {
			return realPath(filepath.Join(folder, "lib"+name+".so"))
		}
	}
	return ""
}

func realPath(path string) string {
	path, _ = filepath.EvalSymlinks(path)
	if path != "" {
		path, _ = filepath.Abs(path)
	}
	return path
}

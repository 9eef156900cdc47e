package llvmpass

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"seltzer/fuzz/system/child"
	"seltzer/llvmpass/project"
	"seltzer/llvmpass/source"
)

//go:embed library
var librarySources embed.FS

// The files of a compiled unit's folder.
const (
	unitProduct = "unit.o"
	unitHeaders = "headers"
)

// ProjectDriver is the name under which a project's driver is compiled, whichever folder it lies in.
const ProjectDriver = "/seltzer-driver.c"

// unitFlag matches the flags that matter to a preprocessed text beside those whose role is Language.
var unitFlag = oneOf(`-stdlib=[\w+]+ -f(no-)?(exceptions|common) -fvisibility=\w+`)

// MattersToUnit reports whether a flag changes what a preprocessed text means.
func MattersToUnit(flag string) bool {
	return unitFlag.MatchString(flag) || RoleOf(flag) == Language && flag != "-m32" && flag != "-m64"
}

// IsProject reports whether the program is built from units, and has its goals from the IR.
func (s Source) IsProject() bool {
	return s.Project != nil || slices.ContainsFunc(s.Files, project.IsCXXFile)
}

// HasCXX reports whether any of the program is C++.
func (s Source) HasCXX() bool {
	return slices.ContainsFunc(s.Files, project.IsCXXFile) || s.Project != nil && slices.ContainsFunc(slices.Concat(s.Project.Parts...), project.Unit.IsCXX)
}

// HasObjects reports whether the program is linked with objects or archives that have no source.
func (s Source) HasObjects() bool {
	return len(s.Objects) > 0 || s.Project != nil && len(s.Project.Objects) > 0
}

// Units is a program of which IsProject holds, ready to be compiled in any way.
type Units struct {
	Store
	toolchain *Toolchain
	source    Source
	// parts are as those of a project. The last one ends with the source's files.
	parts  [][]project.Unit
	driver string
}

// LoadUnits preprocesses the program's files. Only what is built of a Source.Project outlasts the scratch folder.
func (t *Toolchain) LoadUnits(ctx context.Context, src Source, scratch string) (*Units, error) {
	u := &Units{Store: Store{scratch}, toolchain: t, source: src, parts: [][]project.Unit{nil}}
	if src.Project != nil {
		path, err := t.cache.place("projects/any")
		if err != nil {
			return nil, err
		}
		u.folder, u.parts = filepath.Dir(path), slices.Clone(src.Project.Parts)
	}
	last := &u.parts[len(u.parts)-1]
	for _, file := range src.Files {
		unit, err := u.load(ctx, file)
		if err != nil {
			return nil, err
		}
		*last = append(slices.Clip(*last), unit)
	}
	return u, nil
}

func (u *Units) load(ctx context.Context, file string) (project.Unit, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return project.Unit{}, &ProgramError{Err: err}
	}
	src := u.source
	if strings.HasPrefix(string(text), source.DriverSignature) {
		if u.driver, _ = filepath.Abs(file); src.Project != nil {
			u.driver = ProjectDriver
			return project.NewUnit(ProjectDriver, "/", "c", nil, fmt.Appendf(nil, "#line 1 %q\n%s", ProjectDriver, text)), nil
		}
	}
	language := "c"
	if project.IsCXXFile(file) {
		language = "c++"
	}
	flags := slices.DeleteFunc(settleOverflow(src.flagsOf(file)), func(flag string) bool {
		return strings.HasPrefix(flag, "-std=") && strings.Contains(flag, "++") != (language == "c++")
	})
	if language == "c++" {
		flags = append([]string{"-std=gnu++17"}, flags...)
	}
	for _, folder := range src.Includes {
		flags = append(flags, "-I"+folder)
	}
	for _, macro := range src.Defines {
		flags = append(flags, "-D"+macro)
	}
	path, _ := filepath.Abs(file)
	compiler := project.Compiler{Clang: u.toolchain.Clang, Matters: MattersToUnit}
	unit, err := compiler.Preprocess(ctx, path, language, slices.Concat(src.DataModel.Flags(), flags, []string{"-w"}))
	if IsRefusal(err) {
		err = &ProgramError{Err: fmt.Errorf("%s does not compile: %w", file, err)}
	}
	return unit, err
}

func (u *Units) cxxLibrary() string {
	all := slices.Concat(u.parts...)
	switch at := slices.IndexFunc(all, project.Unit.IsCXX); {
	case at < 0:
		return ""
	case slices.Contains(all[at].Flags, "-stdlib=libc++"):
		return "c++"
	}
	return "stdc++"
}

// Compile returns an object for each unit, made with the flags.
func (u *Units) Compile(ctx context.Context, flags []string) ([]string, error) {
	objects, err := u.compileAll(ctx, slices.Concat(u.parts...), flags)
	for i := range objects {
		objects[i] = filepath.Join(objects[i], unitProduct)
	}
	if err == nil && len(u.parts) > 1 {
		err = u.weakenOverridden(ctx, objects)
	}
	return objects, err
}

func (u *Units) compileAll(ctx context.Context, units []project.Unit, flags []string) ([]string, error) {
	folders := make([]string, len(units))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.NumCPU())
	for i, unit := range units {
		group.Go(func() (err error) {
			key := append([]string{u.toolchain.Version, string(u.source.DataModel), unit.Digest()}, flags...)
			folders[i], err = u.Obtain(key, func(folder string) error { return u.compile(ctx, unit, flags, folder) })
			return err
		})
	}
	return folders, group.Wait()
}

func (u *Units) compile(ctx context.Context, unit project.Unit, flags []string, folder string) error {
	text, err := unit.Text()
	if err != nil {
		return &ProgramError{Err: err}
	}
	// The program is untrusted, and so are the flags that it has brought along.
	own := slices.DeleteFunc(slices.Clone(unit.Flags), func(flag string) bool { return !MattersToUnit(flag) })
	input, headers := filepath.Join(folder, "source"), strings.Join(slices.Sorted(maps.Keys(unit.SystemHeaders(text))), "\x00")
	if err := errors.Join(os.WriteFile(input, text, 0o600), os.WriteFile(filepath.Join(folder, unitHeaders), []byte(headers), 0o600)); err != nil {
		return err
	}
	defer os.Remove(input)
	args := slices.Concat(u.source.DataModel.Flags(), flags, exemptWrapping(settleOverflow(own)), []string{
		"-w", "-Wno-everything", "-Qunused-arguments", clangOnlyFlag, "-fno-crash-diagnostics", "-fdebug-compilation-dir=" + cmp.Or(unit.Folder, "/"),
		"-c", "-x", unit.Language, input, "-o", filepath.Join(folder, unitProduct),
	})
	if err = (child.Command{Path: u.toolchain.Clang, Args: args, Scratch: folder}).Run(ctx); IsRefusal(err) {
		err = &ProgramError{Err: fmt.Errorf("%s does not compile: %w", unit.Name, err)}
	}
	return err
}

// list compiles the units to bitcode, and returns the list of them that the pass reads.
func (u *Units) list(ctx context.Context, flags []string) (list []string, err error) {
	parts, headers := slices.Clone(u.parts), map[string]bool{}
	if u.cxxLibrary() == "stdc++" {
		var library []project.Unit
		for _, file := range embedded(librarySources, "library") {
			language := map[bool]string{false: "c", true: "c++"}[project.IsCXXFile(file.path)]
			library = append(library, project.NewUnit(file.path, "/", language, nil, fmt.Appendf(nil, "#line 1 %q\n%s", "/"+file.path, file.text)))
			headers["/"+file.path] = true
		}
		parts = slices.Insert(parts, 0, library)
	}
	folders, err := u.compileAll(ctx, slices.Concat(parts...), flags)
	if err != nil {
		return nil, err
	}
	for number, part := range parts {
		for _, folder := range folders[:len(part)] {
			names, err := os.ReadFile(filepath.Join(folder, unitHeaders))
			if err != nil {
				return nil, err
			}
			for name := range strings.SplitSeq(string(names), "\x00") {
				headers[name] = true
			}
			list = append(list, "u"+filepath.Join(folder, unitProduct))
		}
		if folders = folders[len(part):]; number < len(parts)-1 {
			list = append(list, "l")
		}
	}
	if u.source.Project != nil {
		for _, name := range u.source.Project.Wrapped {
			list = append(list, "w"+name)
		}
	}
	for name := range headers {
		list = append(list, "s"+name)
	}
	return append(list, "d"+u.driver), nil
}

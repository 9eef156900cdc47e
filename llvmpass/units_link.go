package llvmpass

import (
	"cmp"
	"context"
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/fuzz/system/child"
)

// Key differs for any two programs whose builds may differ.
func (u *Units) Key() []string {
	key := append(u.source.linkerWords(), u.toolchain.Clang, u.toolchain.Version, string(u.source.DataModel))
	for _, part := range u.parts {
		for _, unit := range part {
			key = append(key, unit.Digest())
		}
		key = append(key, "")
	}
	if p := u.source.Project; p != nil {
		// Only archives and libraries are not in the program itself.
		for _, word := range p.Inputs {
			if info, err := os.Stat(cmp.Or(findInFolders(word, p.Inputs), word)); err == nil {
				word += fmt.Sprint(info.Size(), info.ModTime().UnixNano())
			}
			key = append(key, word)
		}
		key = append(key, digest(string(slices.Concat(p.Objects...))), strings.Join(p.Wrapped, ","))
	}
	return key
}

// LinkerWords follow the objects of the units in the linker's command.
func (u *Units) LinkerWords() (words []string, err error) {
	words = append([]string{"--as-needed", "--start-group"}, u.source.linkerWords()...)
	if p := u.source.Project; p != nil {
		for _, object := range p.Objects {
			folder, err := u.Obtain([]string{string(object)}, func(folder string) error {
				return os.WriteFile(filepath.Join(folder, unitProduct), object, 0o600)
			})
			if err != nil {
				return nil, err
			}
			words = append(words, filepath.Join(folder, unitProduct))
		}
		// An archive that has gone since is not missed if all that the program took from it has units.
		words = append(words, slices.DeleteFunc(slices.Clone(p.Inputs), func(word string) bool { return !isFindable(word, p.Inputs) })...)
		for _, library := range p.Libraries {
			words = append(words, "-rpath="+filepath.Dir(library))
		}
	}
	if u.source.HasCXX() {
		words = append(words, "-l"+u.cxxLibrary())
	}
	return append(words, "--end-group", "--no-as-needed"), nil
}

// findInFolders returns the file that a word such as -lz means in the folders that other words give to -L, or "".
func findInFolders(word string, words []string) string {
	name, searches := strings.CutPrefix(word, "-l")
	for _, other := range words {
		for _, extension := range []string{".so", ".a"} {
			if folder, is := strings.CutPrefix(other, "-L"); is && searches && exists(filepath.Join(folder, "lib"+name+extension)) {
				return filepath.Join(folder, "lib"+name+extension)
			}
		}
	}
	return ""
}

func isFindable(word string, words []string) bool {
	name, searches := strings.CutPrefix(word, "-l")
	if !searches {
		return !filepath.IsAbs(word) || exists(word)
	}
	folders := []string{"/usr/lib*", "/usr/lib/*", "/usr/local/lib", "/usr/lib/gcc/*/*"}
	return findInFolders(word, words) != "" || strings.HasPrefix(name, ":") || os.Getenv("LIBRARY_PATH") != "" ||
		slices.ContainsFunc(folders, func(folder string) bool {
			found, _ := filepath.Glob(filepath.Join(folder, "lib"+name+".[as]*"))
			return len(found) > 0
		})
}

// weakenOverridden lets the last definition of a name win, as it does in the pass and under the loader. The
// order of the objects cannot do that, since it is also that of their constructors.
func (u *Units) weakenOverridden(ctx context.Context, objects []string) error {
	defined := map[string]bool{}
	for i, object := range slices.Backward(objects) {
		names, err := exportedNames(object)
		if err != nil {
			return err
		}
		var flags []string
		for _, name := range names {
			if defined[name] {
				flags = append(flags, "--weaken-symbol="+name)
			}
			defined[name] = true
		}
		if len(flags) == 0 {
			continue
		}
		folder, err := u.Obtain(append([]string{object}, flags...), func(folder string) error {
			return child.Command{Path: "objcopy", Args: append(flags, "--", object, filepath.Join(folder, unitProduct))}.Run(ctx)
		})
		if err != nil {
			return err
		}
		objects[i] = filepath.Join(folder, unitProduct)
	}
	return nil
}

func exportedNames(path string) (names []string, err error) {
	object, err := elf.Open(path)
	if err != nil {
		return nil, err
	}
	defer object.Close()
	symbols, _ := object.Symbols() // An empty unit may have none.
	for _, symbol := range symbols {
		if elf.ST_BIND(symbol.Info) == elf.STB_GLOBAL && elf.ST_VISIBILITY(symbol.Other) == elf.STV_DEFAULT && symbol.Section != elf.SHN_UNDEF {
			names = append(names, symbol.Name)
		}
	}
	return names, nil
}

package task

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
)

const (
	maxResponseBytes = 4 << 20
	// maxResponseFiles ends a file that names itself.
	maxResponseFiles = 100
)

// Flags is what the words of a compiler's command say.
type Flags struct {
	// Used say what the program means. Each is one word, and its path is absolute.
	Used []string
	// Unusable may say so too, but cannot be honoured.
	Unusable []string
	// Operands are the words that are no flags, such as the source.
	Operands []string
	// DataModel is empty without -m32 and -m64.
	DataModel llvmpass.DataModel
	// Libraries and LibraryFolders are the values of -l and -L.
	Libraries, LibraryFolders []string

	folder, sysroot string
}

var (
	folderFlags = []string{"-I", "-isystem", "-iquote", "-idirafter"}
	// valueFlags have their value joined to them, or in the next word. Of two with one start, the longer comes first.
	valueFlags = slices.Concat(folderFlags, []string{
		"-include-pch", "-include", "-imacros", "-D", "-U", "-L", "-load", "-l", "-x", "-isysroot", "--sysroot", "--std", "--include",
	})
	// The word after one of these is its value, whatever it looks like.
	irrelevantPairs = []string{
		"-o", "-MF", "-MT", "-MQ", "-MJ", "-Xassembler", "--param", "-plugin", "-add-plugin", "--serialize-diagnostics",
		"-dumpbase", "-dumpbase-ext", "-dumpdir", "-fdebug-compilation-dir",
	}
	unusablePairs = []string{"-Xlinker", "-mllvm", "-target", "-arch", "-B", "-wrapper", "-specs", "--config", "-iprefix", "-iwithprefix"}
	// sysrootFolders hold the headers of a sysroot, in the order in which compilers search them.
	sysrootFolders = []string{"usr/local/include", "usr/include/x86_64-linux-gnu", "usr/include/i386-linux-gnu", "include", "usr/include"}
)

// SortFlags reads the words of a compiler's command that runs in the given folder.
func SortFlags(words []string, folder string) (Flags, error) {
	var f Flags
	f.folder, _ = filepath.Abs(folder)
	words, err := unwrap(words, f.folder)
	if err != nil {
		return f, err
	}
	for i := 0; i < len(words); i++ {
		word, next := words[i], ""
		if i+1 < len(words) {
			next = words[i+1]
		}
		at := slices.IndexFunc(valueFlags, func(flag string) bool { return strings.HasPrefix(word, flag) })
		switch {
		case slices.Contains(irrelevantPairs, word):
			i++
		case slices.Contains(unusablePairs, word):
			f.Unusable = append(f.Unusable, word+" "+next)
			i++
		case at >= 0 && word == valueFlags[at]:
			f.addValue(word, next)
			i++
		case at >= 0 && !strings.HasPrefix(word, "--"):
			f.addValue(valueFlags[at], strings.TrimSpace(word[len(valueFlags[at]):]))
		case at >= 0 && strings.HasPrefix(word, valueFlags[at]+"="):
			f.addValue(valueFlags[at], word[len(valueFlags[at])+1:])
		default:
			f.add(word)
		}
	}
	f.applySysroot()
	return f, nil
}

// unwrap puts in their place the words of each @file, and those that are handed on to the preprocessor or to clang proper.
func unwrap(words []string, folder string) (plain []string, err error) {
	files := 0
	for len(words) > 0 {
		word := strings.TrimSpace(words[0])
		switch words = words[1:]; {
		case word == "", word == "-Xclang", word == "-Xpreprocessor":
		case strings.HasPrefix(word, "-Wp,"):
			words = append(strings.Split(word, ",")[1:], words...)
		case word[0] == '@':
			if files++; files > maxResponseFiles {
				return nil, fmt.Errorf("%s: more than %d files of flags (one may name itself)", word, maxResponseFiles)
			}
			text, err := textfile.Read(resolve(folder, word[1:]), maxResponseBytes)
			if err != nil {
				return nil, fmt.Errorf("cannot read the flags of %s: %w", word, err)
			}
			inner, err := shellquote.Split(text)
			if err != nil {
				return nil, fmt.Errorf("%s cannot be split into words: %w", word, err)
			}
			words = append(inner, words...)
		default:
			plain = append(plain, word)
		}
	}
	return plain, nil
}

func (f *Flags) addValue(flag, value string) {
	path := resolve(f.folder, value)
	switch flag {
	case "-load": // a plugin
	case "-l":
		f.Libraries = append(f.Libraries, value)
	case "-L":
		f.LibraryFolders = append(f.LibraryFolders, value)
	case "--sysroot", "-isysroot":
		f.sysroot = path
	case "--std":
		f.add("-std=" + value)
	case "--include":
		f.addValue("-include", value)
	case "-include-pch":
		// A precompiled header suits only the compiler and the flags that made it, so its text is read instead.
		if header := strings.TrimSuffix(path, filepath.Ext(path)); disk.Exists(header) {
			f.addValue("-include", header)
		} else {
			f.Unusable = append(f.Unusable, flag+" "+value)
		}
	case "-include", "-imacros":
		// A header that is not in the folder is sought as #include would seek it.
		if disk.Exists(path) {
			value = path
		}
		if !slices.Contains(f.Used, flag+value) {
			f.add(flag + value)
		}
	default:
		if slices.Contains(folderFlags, flag) && !strings.HasPrefix(value, "=") {
			value = path
		}
		f.add(flag + value)
	}
}

func (f *Flags) add(word string) {
	switch role := llvmpass.RoleOf(word); {
	case word[0] != '-':
		f.Operands = append(f.Operands, word)
	case word == "-m32":
		f.DataModel = llvmpass.ILP32
	case word == "-m64":
		f.DataModel = llvmpass.LP64
	case word == "-Ofast":
		f.Used = append(f.Used, "-O3", "-ffast-math")
	case role == llvmpass.Unusable:
		f.Unusable = append(f.Unusable, word)
	case role != llvmpass.Irrelevant:
		f.Used = append(f.Used, strings.Replace(word, "23", "2x", strings.Count(word, "-std="))) // as older compilers call C23
	}
}

// applySysroot puts the sysroot's headers before the system's. The program runs on this machine's libc, and
// its driver needs headers that a sysroot may lack.
func (f *Flags) applySysroot() {
	for i, word := range f.Used {
		if flag, inside, found := strings.Cut(word, "="); found && slices.Contains(folderFlags, flag) {
			f.Used[i] = flag + filepath.Join("/", f.sysroot, inside)
		}
	}
	if f.sysroot == "" || f.sysroot == "/" || slices.Contains(f.Used, "-nostdinc") {
		return
	}
	found := false
	for _, inside := range sysrootFolders {
		if path := filepath.Join(f.sysroot, inside); disk.Exists(path) {
			f.Used, found = append(f.Used, "-isystem"+path), true
		}
	}
	if !found {
		f.Unusable = append(f.Unusable, "--sysroot="+f.sysroot)
	}
}

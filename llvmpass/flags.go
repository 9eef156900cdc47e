package llvmpass

import (
	"path/filepath"
	"regexp"
	"slices"
)

// languageFlag matches the flags that change what preprocessed text means. Only these reach the
// compiler after the preprocessor, so that no flag can undo the instrumentation or run other code.
var languageFlag = regexp.MustCompile(`^(-ansi|-std=(c|gnu|iso9899:)[0-9x]+|-fpack-struct(=\d+)?|` +
	`-f(no-)?((un)?signed-char|short-enums|short-wchar|gnu89-inline|ms-extensions|asm|builtin(-\w+)?)|` +
	`-march=[\w-]+|-m(no-)?(s?sse[\d.]*|avx\w*|aes|pclmul|popcnt|bmi2?|lzcnt|fma|f16c|sha|crc32))$`)

// IsLanguageFlag reports whether a flag of the compiler changes the meaning of preprocessed text.
func IsLanguageFlag(flag string) bool { return languageFlag.MatchString(flag) }

// flagsOf returns the user's flags for one of the files. Those for all files come last, and so win.
func (s Source) flagsOf(file string) []string { return slices.Concat(s.OwnFlags[file], s.Flags) }

// LanguageFlags returns the flags with which to compile one of the files once it is preprocessed.
func (s Source) LanguageFlags(file string) []string {
	return slices.DeleteFunc(s.flagsOf(file), func(flag string) bool { return !IsLanguageFlag(flag) })
}

// LinkInputs returns what follows the program's own objects in the compiler's command that links them.
func (s Source) LinkInputs() []string {
	var inputs []string
	for _, word := range s.linkerWords() {
		inputs = append(inputs, "-Xlinker", word)
	}
	return inputs
}

// linkerWords is LinkInputs for the linker itself. The program runs with no LD_LIBRARY_PATH, so
// the executable names the folders of its shared libraries.
func (s Source) linkerWords() []string {
	words := slices.Clone(s.Objects)
	for _, object := range s.Objects {
		words = append(words, "-rpath="+filepath.Dir(object))
	}
	for _, folder := range s.LibraryFolders {
		words = append(words, "-L"+folder, "-rpath="+folder)
	}
	for _, library := range s.Libraries {
		words = append(words, "-l"+library)
	}
	return words
}

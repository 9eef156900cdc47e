package project

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"
)

// mostResponseFiles ends a file of flags that names itself.
const mostResponseFiles = 100

var (
	// The word after one of these is its value.
	pairFlags = strings.Fields(`-o -x -I -D -U -L -l -B -F -T -u -e -z -MF -MT -MQ -MJ -include -include-pch -imacros -isystem -iquote
		-idirafter -iprefix -iwithprefix -iwithprefixbefore -isysroot -imultilib -cxx-isystem --sysroot -Xclang -Xlinker -Xassembler
		-Xpreprocessor -mllvm -target -arch --param --std -rpath -aux-info --serialize-diagnostics -dumpdir -dumpbase --config -ivfsoverlay`)
	// With one of these, the compiler makes neither an object nor a program.
	otherStage = regexp.MustCompile(`^(-[ES]|-MM?|-fsyntax-only|-emit-(llvm|ast)|-###|--analyze|--precompile|--?print-.*|-dump(machine|version)|--version|--help)$`)
	// These make files of their own, or code that asks for a runtime.
	sideEffect = regexp.MustCompile(`^(-c|-o.*|-M.*|-Wp,-M.*|--?save-temps.*|--serialize-diagnostics|-f(no-)?sanitize.*|-fopenmp.*|-ftime-trace.*|-v|-H)$`)
	// Objects for link-time optimisation are bitcode, which has no sections.
	linkTimeOptimization = regexp.MustCompile(`^-f(lto(=.*)?|whole-program-vtables|fat-lto-objects)$`)
	wrapOption           = regexp.MustCompile(`(?:,|-Xlinker )--?wrap(?:[=,]| -Wl,| -Xlinker )([\w.$]+)`)
	libraryName          = regexp.MustCompile(`\.(a|so(\.\d+)*)$`)
)

var languages = map[string]string{
	".c": "c", ".i": "cpp-output", ".ii": "c++-cpp-output", ".s": "assembler", ".S": "assembler-with-cpp", ".sx": "assembler-with-cpp",
	".cc": "c++", ".cpp": "c++", ".cxx": "c++", ".c++": "c++", ".cp": "c++", ".C": "c++", ".CPP": "c++",
	".h": "c-header", ".hh": "c++-header", ".hpp": "c++-header", ".hxx": "c++-header",
}

// IsCXXFile reports whether a file is named like a source in C++.
func IsCXXFile(path string) bool { return languages[filepath.Ext(path)] == "c++" }

// argument is a flag with its value, or a file.
type argument struct {
	words []string
	// language is that of a file to compile, and is empty for one to link.
	language string
	isFile   bool
}

// value returns that of a flag, whether it is joined to it or not.
func (a argument) value(flag string) (string, bool) {
	value, is := strings.CutPrefix(strings.Join(a.words, ""), flag)
	return value, is && !a.isFile
}

// command is one call of the compiler.
type command struct {
	arguments []argument
	output    string
	// compiles is true of -c, and passes of any other stage before the link.
	compiles, passes bool
	// harness says that libFuzzer's main is asked for.
	harness bool
}

func parseCommand(words []string, cxx bool) (c command) {
	words, chosen := expandResponseFiles(words), ""
	for i := 0; i < len(words); i++ {
		a := argument{words: words[i : i+1], isFile: !strings.HasPrefix(words[i], "-") || words[i] == "-"}
		if slices.Contains(pairFlags, words[i]) && i+1 < len(words) {
			a.words = words[i : i+2]
			i++
		}
		if language, is := a.value("-x"); is {
			chosen = strings.TrimPrefix(language, "none")
		}
		if a.isFile {
			if a.language = cmp.Or(chosen, languages[filepath.Ext(a.words[0])]); cxx && chosen == "" && a.language == "c" {
				a.language = "c++"
			}
		}
		c.add(a)
	}
	c.passes = c.passes || !slices.ContainsFunc(c.arguments, func(a argument) bool { return a.isFile })
	// As with clang, only a program gets the main.
	c.harness = c.harness && !slices.Contains(words, "-shared")
	return c
}

func (c *command) add(a argument) {
	if standard, is := a.value("--std"); is && !strings.HasPrefix(standard, "lib") {
		a.words = []string{"-std=" + strings.TrimPrefix(standard, "=")}
	}
	word := a.words[0]
	if output, is := a.value("-o"); is {
		c.output = output
	}
	c.compiles = c.compiles || word == "-c"
	c.passes = c.passes || otherStage.MatchString(word) || word == "-" || strings.HasSuffix(a.language, "-header")
	if list, is := a.value("-fsanitize="); is {
		names := strings.Split(list, ",")
		c.harness = c.harness || slices.Contains(names, "fuzzer")
		if names = slices.DeleteFunc(names, func(name string) bool { return strings.HasPrefix(name, "fuzzer") }); len(names) == 0 {
			return
		}
		a.words = []string{"-fsanitize=" + strings.Join(names, ",")}
	}
	if !linkTimeOptimization.MatchString(word) {
		c.arguments = append(c.arguments, a)
	}
}

// expandResponseFiles leaves a word that names no such file, as compilers do.
func expandResponseFiles(words []string) []string {
	for i, files := 0, 0; i < len(words) && files < mostResponseFiles; i++ {
		if !strings.HasPrefix(words[i], "@") {
			continue
		}
		text, err := os.ReadFile(words[i][1:])
		if inner, unsplit := shellquote.Split(string(text)); err == nil && unsplit == nil {
			words, files = slices.Concat(words[:i], inner, words[i+1:]), files+1
			i--
		}
	}
	return words
}

func (c *command) wordsOf(keep func(argument) bool) (words []string) {
	for _, a := range c.arguments {
		if keep(a) {
			words = append(words, a.words...)
		}
	}
	return words
}

// quietFlags are those with which one of the command's files can be compiled again, and nothing else be written.
func (c *command) quietFlags() []string {
	return append(c.wordsOf(func(a argument) bool {
		_, choosesLanguage := a.value("-x")
		return !a.isFile && !choosesLanguage && !sideEffect.MatchString(a.words[0])
	}), "-w", "-Qunused-arguments")
}

// linkerInputs returns the linker's words for the archives and libraries of a command that runs in a folder.
func (c *command) linkerInputs(folder string) (words []string) {
	for _, a := range c.arguments {
		items := []string{strings.Join(a.words, "")}
		if list, is := a.value("-Wl,"); is {
			items = strings.Split(list, ",")
		}
		for i, item := range items {
			switch {
			case strings.HasPrefix(item, "-L") && len(item) > len("-L"):
				words = append(words, "-L"+resolve(folder, item[len("-L"):]))
			case strings.HasPrefix(item, "-l"):
				words = append(words, item)
			case !strings.HasPrefix(item, "-") && libraryName.MatchString(item) && (i == 0 || !isNaming(items[i-1])):
				words = append(words, resolve(folder, item))
			}
		}
	}
	return words
}

// isNaming reports whether a library after this option of the linker is only a name.
func isNaming(option string) bool { return strings.HasSuffix(option, "soname") || option == "-h" }

func (c *command) wrappedNames() (names []string) {
	for _, match := range wrapOption.FindAllStringSubmatch(strings.Join(c.wordsOf(func(a argument) bool { return !a.isFile }), " "), -1) {
		names = append(names, match[1])
	}
	return names
}

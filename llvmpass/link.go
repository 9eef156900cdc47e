package llvmpass

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/system/child"
	"seltzer/fuzz/target/confine"
)

// These words stand for our own files in the linker's command. Clang checks that inputs exist, but
// not those that it passes on with -Wl.
const (
	inputsWord = "SELTZER_INPUTS"
	outputWord = "SELTZER_OUTPUT"
)

var (
	// clang -### puts each word in quotes, with a backslash before a quote, a backslash or a dollar.
	quotedWord       = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"`)
	escapedCharacter = regexp.MustCompile(`\\(.)`)
)

// link calls the linker as clang would. Clang itself takes three times as long to start as gold takes
// to link, and a linker that clang started would outlive us.
func (t *Toolchain) link(ctx context.Context, model DataModel, inputs []string, output string, confined *confine.Rights) error {
	words, err := t.linkCommand(ctx, model)
	if err != nil {
		return err
	}
	command := child.Command{Scratch: filepath.Dir(output), Confined: confined}
	for _, word := range words[1:] {
		switch word {
		case inputsWord:
			command.Args = append(command.Args, inputs...)
		case outputWord:
			command.Args = append(command.Args, output)
		default:
			command.Args = append(command.Args, word)
		}
	}
	// Gold is three times as fast as GNU ld, which has the last word on what gold cannot do.
	if command.Path = words[0] + ".gold"; exists(command.Path) {
		if err := command.Run(ctx); err == nil || len(UndefinedSymbols(err)) > 0 {
			return err
		}
	}
	command.Path = words[0]
	return command.Run(ctx)
}

func (t *Toolchain) linkCommand(ctx context.Context, model DataModel) ([]string, error) {
	args := slices.Concat(model.Flags(), []string{
		"-###", "-no-pie", "-Wl,-z,now", "-Wl,--no-demangle", "-Wl," + inputsWord, "-lm", "-lpthread", "-ldl", "-o", outputWord,
	})
	question := append([]string{os.Getenv("LIBRARY_PATH")}, args...)
	plan, err := t.recall(question, isUsablePlan, func() (string, error) {
		return child.Command{Path: t.Clang, Args: args}.Messages(ctx)
	})
	if err != nil {
		return nil, err
	}
	if !isUsablePlan(plan) {
		return nil, fmt.Errorf("%s cannot link %s programs (on Debian and Ubuntu: apt-get install binutils gcc-multilib)",
			t.Clang, model)
	}
	return planWords(plan), nil
}

// isUsablePlan is false if the linker or a start-up file is missing, as after an update of gcc.
func isUsablePlan(plan string) bool {
	words := planWords(plan)
	missingObject := func(word string) bool { return strings.HasSuffix(word, ".o") && !exists(word) }
	return slices.Contains(words, inputsWord) && exists(words[0]) && !slices.ContainsFunc(words, missingObject)
}

// planWords returns the last command that clang -### printed.
func planWords(plan string) []string {
	plan = strings.TrimSpace(plan)
	var words []string
	for _, match := range quotedWord.FindAllStringSubmatch(plan[strings.LastIndexByte(plan, '\n')+1:], -1) {
		words = append(words, escapedCharacter.ReplaceAllString(match[1], "$1"))
	}
	return words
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

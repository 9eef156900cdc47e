package project

import (
	"bytes"
	"cmp"
	"context"
	"debug/elf"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"seltzer/fuzz/system/child"
)

//go:embed harness/main.c
var harnessMain []byte

// Compiler does what clang does, and puts into each object and program what it takes to build that again.
type Compiler struct {
	Clang string
	CXX   bool
	// Matters reports whether a flag changes what a preprocessed text means.
	Matters func(flag string) bool
	// Scratch is a folder for temporary files.
	Scratch string
}

// Run carries out a command of a build. Where clang fails, it has said why, and the error is an *exec.ExitError.
func (c Compiler) Run(ctx context.Context, words []string) error {
	command := parseCommand(words, c.CXX)
	words = command.wordsOf(func(argument) bool { return true })
	if command.passes {
		return c.clang(ctx, words)
	}
	if command.harness && !command.compiles {
		main, err := c.compileHarnessMain(ctx, &command)
		if err != nil {
			return err
		}
		words = append(words, "-x", "none", main, "-lm", "-lpthread")
	}
	made := make(chan error, 1)
	go func() { made <- c.clang(ctx, words) }()
	units, err := c.preprocessAll(ctx, &command)
	if err = cmp.Or(<-made, err); err != nil {
		return err
	}
	if command.compiles {
		return c.attachToObjects(ctx, &command, units)
	}
	return c.attachToProgram(ctx, &command, units)
}

func (c Compiler) clang(ctx context.Context, words []string) error {
	if c.CXX {
		words = append([]string{"--driver-mode=g++"}, words...)
	}
	clang := exec.CommandContext(ctx, c.Clang, words...)
	clang.Stdin, clang.Stdout, clang.Stderr = os.Stdin, os.Stdout, os.Stderr
	return clang.Run()
}

func (c Compiler) compileHarnessMain(ctx context.Context, command *command) (string, error) {
	path := filepath.Join(c.Scratch, "main.c")
	if err := os.WriteFile(path, harnessMain, 0o600); err != nil {
		return "", err
	}
	flags := command.wordsOf(func(a argument) bool { return a.words[0] == "-m32" || strings.HasPrefix(a.words[0], "-fsanitize=") })
	return path + ".o", child.Command{Path: c.Clang, Args: append(flags, "-fPIC", "-c", path, "-o", path+".o")}.Run(ctx)
}

func (c Compiler) preprocessAll(ctx context.Context, command *command) (units []Unit, err error) {
	for _, a := range command.arguments {
		if slices.Contains([]string{"c", "c++", "cpp-output", "c++-cpp-output"}, a.language) {
			unit, err := c.Preprocess(ctx, a.words[0], a.language, command.quietFlags())
			if err != nil {
				return nil, err
			}
			units = append(units, unit)
		}
	}
	return units, nil
}

// Preprocess makes a unit of a file. Without inlining, libc's headers leave its calls as calls. Fortified ones would
// get past our checks and the sanitizers'. Told of AddressSanitizer, in gcc's way and in clang's, a program says which of
// its memory is free, and gives up its harmless reads past the end of a block.
func (c Compiler) Preprocess(ctx context.Context, file, language string, flags []string) (Unit, error) {
	language = strings.TrimSuffix(strings.TrimSuffix(language, "cpp-output"), "-")
	language = cmp.Or(language, "c")
	args := slices.Concat(flags, []string{"-E", "-x", language, file, "-fno-inline", "-Wp,-U_FORTIFY_SOURCE"})
	sanitized := slices.Concat(args, []string{"-D__SANITIZE_ADDRESS__", "-Xclang", "-fsanitize=address"})
	text, err := child.Command{Path: c.Clang, Args: sanitized}.Output(ctx)
	if _, refused := errors.AsType[*child.ExitError](err); refused {
		text, err = child.Command{Path: c.Clang, Args: args}.Output(ctx)
	}
	folder, lost := os.Getwd()
	if err = cmp.Or(err, lost); err != nil {
		return Unit{}, err
	}
	var kept []string
	for i, flag := range flags {
		isOtherLanguage := strings.HasPrefix(flag, "-std=") && strings.Contains(flag, "++") != (language == "c++")
		if c.Matters(flag) && !isOtherLanguage && (i == 0 || !slices.Contains(pairFlags, flags[i-1])) {
			kept = append(kept, flag)
		}
	}
	return NewUnit(file, folder, strings.TrimPrefix(language+"-cpp-output", "c-"), kept, []byte(text)), nil
}

func (c Compiler) attachToObjects(ctx context.Context, command *command, units []Unit) error {
	for _, unit := range units {
		object := cmp.Or(command.output, strings.TrimSuffix(filepath.Base(unit.Name), filepath.Ext(unit.Name))+".o")
		if err := c.attach(ctx, object, unitSection, []record{{Unit: &unit}}); err != nil {
			return err
		}
	}
	return nil
}

func (c Compiler) attachToProgram(ctx context.Context, command *command, units []Unit) error {
	folder, err := os.Getwd()
	if err != nil {
		return err
	}
	linked := &link{Inputs: command.linkerInputs(folder), Harness: command.harness, Wrapped: command.wrappedNames()}
	for _, a := range command.arguments {
		object := a.words[0]
		if strings.HasPrefix(a.language, "assembler") {
			object = filepath.Join(c.Scratch, "assembly.o")
			if err := c.clang(ctx, append(command.quietFlags(), "-c", "-x", a.language, a.words[0], "-o", object)); err != nil {
				return err
			}
		} else if !a.isFile || a.language != "" {
			continue
		}
		if data := readIfForeignObject(object); data != nil {
			linked.Objects = append(linked.Objects, data)
		}
	}
	var records []record
	for _, unit := range units {
		records = append(records, record{Unit: &unit})
	}
	// A later link takes up the objects of a partial one as one.
	if !slices.ContainsFunc(command.arguments, func(a argument) bool { return a.words[0] == "-r" }) {
		records = append(records, record{Link: linked})
	}
	return c.attach(ctx, cmp.Or(command.output, "a.out"), linkSection, records)
}

func readIfForeignObject(path string) []byte {
	object, err := elf.Open(path)
	if err != nil {
		return nil
	}
	defer object.Close()
	if object.Type != elf.ET_REL || object.Section(unitSection) != nil || object.Section(linkSection) != nil {
		return nil
	}
	data, _ := os.ReadFile(path) // The linker has just read it.
	return data
}

// attach leaves alone what is not a file of ELF, such as /dev/null.
func (c Compiler) attach(ctx context.Context, path, section string, records []record) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || len(records) == 0 {
		return nil //nolint:nilerr // there is nothing to attach to
	}
	made, err := elf.Open(path)
	if err != nil {
		return nil //nolint:nilerr // likewise
	}
	action, earlier := "--add-section", []byte(nil)
	if present := made.Section(section); present != nil {
		action = "--update-section"
		earlier, err = present.Data()
	}
	data, unencoded := encode(records)
	content := filepath.Join(c.Scratch, "section")
	if err = errors.Join(err, made.Close(), unencoded, os.WriteFile(content, bytes.Join([][]byte{earlier, data}, nil), 0o600)); err == nil {
		err = child.Command{Path: "objcopy", Args: []string{action, section + "=" + content, "--", path}}.Run(ctx)
	}
	if err != nil {
		_ = os.Remove(path) // or make would take it for finished
		return fmt.Errorf("%s: cannot add its source to it (that takes the objcopy of binutils): %w", path, err)
	}
	return nil
}

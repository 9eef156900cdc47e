package llvmpass

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/child"
	"seltzer/llvmpass/source"
)

var (
	universalFlag = oneOf(`-[IDUOi].* -pthread -nostdinc -f(wrapv|trapv)`)
	cxxVersion    = oneOf(`-std=.*\+\+.*`)
	// systemHeader matches those of libc and the compilers, which differ under __OPTIMIZE__ only in their speed.
	systemHeader = regexp.MustCompile(`^/usr/(include|lib\w*)/`)
	// verdicts says by command whether a compiler has taken its flags.
	verdicts sync.Map
)

// takes asks the compiler. A flag that it ignores with a warning is not taken. If the compiler cannot be
// run, the next call of it will say why.
func (d Driver) takes(ctx context.Context, flags ...string) bool {
	flags = slices.DeleteFunc(slices.Clone(flags), universalFlag.MatchString)
	if len(flags) == 0 {
		return true
	}
	args := slices.Concat(d.DataModel.Flags(), []string{"-Werror", "-fsyntax-only", "-xc", os.DevNull}, flags)
	key := fmt.Sprintf("%q %q", d.Path, args)
	if taken, known := verdicts.Load(key); known {
		return taken == true
	}
	err := child.Command{Path: d.Path, Args: args, Scratch: d.Scratch}.Run(ctx)
	if err == nil || IsRefusal(err) {
		verdicts.Store(key, err == nil)
	}
	return !IsRefusal(err)
}

// sortFlags divides the flags of a file that count into those that this compiler takes, and the others.
func (d Driver) sortFlags(ctx context.Context, file string) (taken, refused []string) {
	flags := settleOverflow(slices.DeleteFunc(d.flagsOf(file), func(flag string) bool {
		role := RoleOf(flag)
		return role != Preprocessing && role != Language || cxxVersion.MatchString(flag)
	}))
	if d.takes(ctx, flags...) {
		return flags, nil
	}
	for _, flag := range flags {
		if d.takes(ctx, flag) {
			taken = append(taken, flag)
		} else {
			refused = append(refused, flag)
		}
	}
	return taken, refused
}

// RefusedFlags returns the program's flags that this compiler does not know, and that its builds go without.
func (d Driver) RefusedFlags(ctx context.Context) (all []string) {
	for _, file := range d.Files {
		_, refused := d.sortFlags(ctx, file)
		all = append(all, refused...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (d Driver) dialectOf(ctx context.Context, file string) []string {
	flags, _ := d.sortFlags(ctx, file)
	return slices.DeleteFunc(flags, func(flag string) bool { return RoleOf(flag) != Language })
}

// LanguageFlags returns the flags with which to compile one of the files once it is preprocessed.
// They must follow any -fsanitize.
func (d Driver) LanguageFlags(ctx context.Context, file string) []string {
	return exemptWrapping(d.dialectOf(ctx, file))
}

// CommandFlags returns for each file what stands for Flags and OwnFlags in a command that a user runs. They must
// follow any -fsanitize. The compiler may be of either kind, as cc is.
func (d Driver) CommandFlags(ctx context.Context) map[string][]string {
	d.GCC = !d.takes(ctx, clangOnlyFlag)
	p := d.preprocessor(ctx)
	// Where a file does not compile, the command will say why.
	units, _ := d.load(ctx, p)
	lacksDefinitions := d.defineInlines(units)
	for file, flags := range p.OwnFlags {
		// Our own file in that command needs libc's headers.
		flags = exemptWrapping(slices.DeleteFunc(flags, func(flag string) bool { return flag == "-nostdinc" }))
		if lacksDefinitions {
			// That command cannot add to the user's text. These have every file define its inline functions.
			flags = append(flags, "-fgnu89-inline", "-Wl,--allow-multiple-definition")
		}
		p.OwnFlags[file] = flags
	}
	return p.OwnFlags
}

func (d Driver) preprocessor(ctx context.Context) source.Preprocessor {
	own := map[string][]string{}
	for _, file := range d.Files {
		flags, _ := d.sortFlags(ctx, file)
		own[file] = nil
		for _, flag := range slices.DeleteFunc(flags, optimizationFlag.MatchString) {
			if strings.HasPrefix(flag, "-include") {
				// Or else clang's driver takes in the header's place a precompiled one beside it, which may be gcc's.
				own[file] = append(own[file], "-Xpreprocessor")
			}
			own[file] = append(own[file], flag)
		}
	}
	flags := d.dialect()
	if d.Strict && d.Wanted.Has(goal.InvalidAccess) {
		flags = append(flags, "-D__SANITIZE_ADDRESS__") // The program then says which of its memory is free.
	}
	return source.Preprocessor{
		Compiler: d.Path, Flags: flags, Includes: d.Includes, Defines: d.Defines, OwnFlags: own,
		Batches: !d.GCC, Scratch: d.Scratch,
	}
}

// load preprocesses the files, and adds to the flags in p the macros of -O for each file that asks about them. No
// build of ours optimises, and with those macros the system's headers add goals, and call for constants to be folded.
func (d Driver) load(ctx context.Context, p source.Preprocessor) ([]*source.Unit, error) {
	units, err := p.LoadAll(ctx, d.Files)
	known := map[string]bool{}
	asks := func(path string) bool {
		if _, read := known[path]; !read {
			text, _ := os.ReadFile(path)
			known[path] = bytes.Contains(text, []byte("__OPTIMIZE"))
		}
		return known[path]
	}
	again := false
	for i, file := range d.Files {
		macros := optimizationMacros(d.flagsOf(file))
		// An error may be the program's refusal to build without optimisation.
		if macros != nil && (err != nil || asks(file) || slices.ContainsFunc(slices.DeleteFunc(units[i].Headers(), systemHeader.MatchString), asks)) {
			// Fortified calls of libc would get past our checks and the sanitizers'.
			p.OwnFlags[file], again = slices.Concat(macros, p.OwnFlags[file], []string{"-U_FORTIFY_SOURCE"}), true
		}
	}
	if again {
		return p.LoadAll(ctx, d.Files)
	}
	return units, err
}

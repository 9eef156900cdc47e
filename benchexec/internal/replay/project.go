package replay

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"seltzer/fuzz/system/disk"
	"seltzer/llvmpass"
)

// buildProject makes an executable of a program's units, or finds it in their store, and returns their objects.
func (b *builder) buildProject(ctx context.Context, made *Executable, flags, linking []string, harness string) (objects []string, err error) {
	units, err := made.config.Toolchain.LoadUnits(ctx, b.Source, b.Scratch)
	if err != nil {
		return nil, err
	}
	inputs, err := units.LinkerWords()
	if err != nil {
		return nil, err
	}
	// What the shared libraries hid from each other may have one name.
	inputs = append(inputs, "--gc-sections", "--allow-multiple-definition", "-ldl")
	if b.Project != nil && !b.Project.Harness {
		inputs = append(inputs, "--wrap=main")
	}
	if b.Project != nil {
		for _, name := range b.Project.Wrapped {
			inputs = append(inputs, "--wrap="+name)
		}
	}
	if b.HasCXX() {
		linking = append(linking, "-fsanitize-link-c++-runtime")
	}
	// The inline functions of C may have no other definition, and then only an optimized build links.
	var folder string
	for _, level := range []string{"-O0", "-O2"} {
		flags := append(slices.Clip(flags), level, "-gline-tables-only", "-ffunction-sections", "-fno-strict-aliasing")
		if objects, err = units.Compile(ctx, flags); err != nil {
			return nil, err
		}
		words := slices.Concat(linking, objects)
		for _, input := range inputs {
			words = append(words, "-Xlinker", input)
		}
		folder, err = units.Obtain(slices.Concat(units.Key(), words, []string{harness}), func(folder string) error {
			return b.linkUnits(ctx, words, harness, filepath.Join(folder, "program"))
		})
		if len(llvmpass.UndefinedSymbols(err)) == 0 {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	// Some programs go by their own name.
	if len(b.Arguments) > 0 && !disk.Exists(filepath.Join(b.Scratch, filepath.Base(b.Arguments[0]))) {
		made.Path = filepath.Join(b.Scratch, filepath.Base(b.Arguments[0]))
	}
	if folder, err = filepath.Abs(folder); err != nil {
		return nil, err
	}
	return objects, os.Symlink(filepath.Join(folder, "program"), made.Path)
}

func (b *builder) linkUnits(ctx context.Context, words []string, harness, output string) error {
	b.checkUndefined, b.undefined, b.stubs = nil, nil, ""
	for {
		err := b.link(ctx, words, harness+b.stubs, output)
		missing := llvmpass.UndefinedSymbols(err)
		if len(missing) == 0 || slices.ContainsFunc(missing, func(symbol string) bool { return !b.MayStub(symbol) || slices.Contains(b.undefined, symbol) }) {
			return err
		}
		b.stubs, b.undefined = b.stubs+defineAsZero(missing, len(b.undefined), nil), append(b.undefined, missing...)
	}
}

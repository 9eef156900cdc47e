package llvmpass

import (
	"context"
	"strconv"
	"strings"
)

// passSettings is the environment from which the pass takes its settings.
func (b *Build) passSettings(m mode) []string {
	description := ""
	if m == quick || m == optimized && b.units != nil {
		description = b.file(descriptionFile)
	}
	return []string{
		"SELTZER_PLAIN_LIBC=" + b.parts.plain,
		"SELTZER_MODE=" + string(m),
		"SELTZER_DESCRIPTION=" + description,
		"SELTZER_ERROR_FUNCTION=" + b.bundle.ErrorFunction,
		"SELTZER_EXISTING_FILE=" + b.bundle.ExistingFile,
		"SELTZER_GOALS=" + strconv.Itoa(b.bundle.Goals),
		"SELTZER_WANTED=" + strconv.Itoa(int(b.bundle.Wanted)),
		"SELTZER_LARGEST_REQUEST=" + strconv.FormatInt(b.bundle.LargestRequest, 10),
		"SELTZER_ODD_ABORT=" + strconv.FormatBool(hasOddAbort(b.bundle.Units)),
		"SELTZER_UNDEFINED=" + strings.Join(b.bundle.Undefined, ","),
	}
}

// instrument makes the object file of one build.
func (b *Build) instrument(ctx context.Context, m mode, hotSites ...uint32) error {
	if b.units != nil {
		return b.instrumentProject(ctx, m)
	}
	var hot []string
	for _, site := range hotSites {
		hot = append(hot, strconv.Itoa(int(site)))
	}
	settings := append(b.passSettings(m), "SELTZER_HOT="+strings.Join(hot, ","))
	args, object := append(b.wholeProgram(), "-fpass-plugin="+b.parts.pass), b.file(string(m)+".o")
	if m != optimized {
		return b.clang(ctx, settings, args, "-o", object)
	}
	// The pass runs the optimisations that are safe. A second call adds only better code generation.
	bitcode := b.file("optimized.bc")
	if err := b.clang(ctx, settings, args, "-emit-llvm", "-o", bitcode); err != nil {
		return err
	}
	generate := []string{"-O1", "-Xclang", "-disable-llvm-passes", "-fno-pic", "-ffp-contract=off"}
	if b.longestFunction() > manyBlocks {
		for _, option := range linearCodeGeneration {
			generate = append(generate, "-mllvm", option)
		}
	}
	return b.clang(ctx, nil, generate, bitcode, "-o", object)
}

// The default register allocator and these machine passes take time that grows much faster than a
// function does: five times all the rest on a generated program of 150 KB.
const manyBlocks = 1000

var linearCodeGeneration = []string{"-regalloc=basic", "-disable-machine-sink", "-disable-machine-cse", "-disable-machine-licm"}

// longestFunction returns the most blocks that one function has.
func (b *Build) longestFunction() int {
	longest, length := 0, 0
	for _, block := range b.Program.Blocks {
		if length++; block.Entry {
			length = 1
		}
		longest = max(longest, length)
	}
	return longest
}

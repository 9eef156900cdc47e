// Package llvmpass turns a C program into instrumented executables. It finds clang, and builds the
// compiler pass and the runtime for it on first use.
package llvmpass

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"seltzer/fuzz/system/child"
	"seltzer/fuzz/target/confine"
)

// The versions of clang that the pass builds with.
const (
	oldestClang = 14
	newestClang = 19
)

var versionPattern = regexp.MustCompile(`clang version ((\d+)\.\d+\.\d+)`)

// Toolchain is one clang, with the pass and the runtimes for it. It is safe for concurrent use.
type Toolchain struct {
	// Clang is the path of the compiler, and Version its version, such as "14.0.6".
	Clang, Version string
	// ClientRights are those of the compiler and the linker in CompileBundle, whose text is a stranger's.
	ClientRights confine.Rights

	major int
	cache cache
}

// FindToolchain uses the given clang, a name or a path. If that is empty it takes the clang that came
// with our executable. Without one it searches PATH: for the clang that a pass beside our executable was
// built for, or else for one that can build the pass.
func FindToolchain(ctx context.Context, clang string) (*Toolchain, error) {
	store := openCache()
	names := candidates(clang, store)
	var first *Toolchain
	var problem error
	for _, name := range names {
		path, err := exec.LookPath(name)
		if err != nil {
			continue
		}
		found, err := identify(ctx, path, store)
		switch {
		case err != nil:
			problem = errors.Join(problem, err)
		case found.has(passPart()) || found.llvmConfig() != "":
			return found, nil
		case first == nil:
			first = found
		}
	}
	switch {
	case first != nil:
		return first, nil // Prepare says what it lacks
	case problem != nil:
		return nil, problem
	case len(names) == 1:
		return nil, fmt.Errorf("%s not found (install it, or name another clang with --clang)", names[0])
	}
	return nil, fmt.Errorf("no clang %d to %d on PATH (on Debian and Ubuntu: apt-get install clang llvm-dev)",
		oldestClang, newestClang)
}

func candidates(chosen string, store cache) []string {
	if chosen != "" {
		return []string{chosen}
	}
	if bundled := filepath.Join(store.prebuilt, "tools/bin/clang"); store.prebuilt != "" && exists(bundled) {
		return []string{bundled}
	}
	names := []string{"clang"}
	for major := newestClang; major >= oldestClang; major-- {
		name := "clang-" + strconv.Itoa(major)
		if store.prebuiltFolder(major) != "" {
			return []string{name}
		}
		names = append(names, name)
	}
	return names
}

func identify(ctx context.Context, path string, store cache) (*Toolchain, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	t := &Toolchain{Clang: path, cache: store}
	banner, err := t.recall([]string{"version"}, versionPattern.MatchString, func() (string, error) {
		return child.Command{Path: path, Args: []string{"--version"}}.Output(ctx)
	})
	if err != nil {
		return nil, err
	}
	match := versionPattern.FindStringSubmatch(banner)
	if match == nil {
		return nil, fmt.Errorf("%s is not clang (name clang %d to %d with --clang)", path, oldestClang, newestClang)
	}
	t.Version = match[1]
	if t.major, err = strconv.Atoi(match[2]); err != nil || t.major < oldestClang || t.major > newestClang {
		return nil, fmt.Errorf("%s is clang %s (install one of %d to %d)", path, t.Version, oldestClang, newestClang)
	}
	return t, nil
}

// recall returns this clang's answer to a question. Starting clang takes longer than many a search,
// so an answer is kept for as long as it is valid and clang's executable stays the same.
func (t *Toolchain) recall(question []string, valid func(string) bool, ask func() (string, error)) (string, error) {
	info, err := os.Stat(t.Clang)
	if err != nil {
		return "", err
	}
	identity := fmt.Sprintf("%q %d %d %q", t.Clang, info.Size(), info.ModTime().UnixNano(), question)
	name := filepath.Join("answers", digest(identity))
	if kept, err := os.ReadFile(t.cache.find(name)); err == nil && valid(string(kept)) {
		return string(kept), nil
	}
	answer, err := ask()
	if err == nil && valid(answer) {
		t.cache.offer(name, answer)
	}
	return answer, err
}

// llvmConfig returns the llvm-config that belongs to this clang, if LLVM's headers are installed.
func (t *Toolchain) llvmConfig() string {
	names := []string{"llvm-config-" + strconv.Itoa(t.major)}
	if clang, err := filepath.EvalSymlinks(t.Clang); err == nil {
		names = []string{filepath.Join(filepath.Dir(clang), "llvm-config"), names[0]}
	}
	for _, name := range names {
		path, err := exec.LookPath(name)
		if err == nil {
			path, err = filepath.EvalSymlinks(path)
		}
		if err == nil && exists(filepath.Join(filepath.Dir(path), "../include/llvm/Passes/PassPlugin.h")) {
			return path
		}
	}
	return ""
}

func (t *Toolchain) passFlags(ctx context.Context) ([]string, error) {
	config := t.llvmConfig()
	if config == "" {
		return nil, fmt.Errorf("LLVM's headers for %s are missing (on Debian and Ubuntu: apt-get install llvm-%d-dev)",
			t.Clang, t.major)
	}
	flags, err := child.Command{Path: config, Args: []string{"--cxxflags"}}.Output(ctx)
	return strings.Fields(flags), err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

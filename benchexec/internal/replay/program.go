// Package replay runs tests as Test-Comp's validators do: on an unoptimised build by clang or gcc
// that has none of Seltzer's instrumentation.
package replay

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"time"

	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
)

// DefaultTestTime is TestCov's own default for one test.
const DefaultTestTime = 3 * time.Second

// Config says how to build and run a program.
type Config struct {
	// Toolchain supplies clang. gcc is the one on PATH.
	Toolchain *llvmpass.Toolchain
	Source    llvmpass.Source
	// Scratch is a folder for the builds, which the caller removes.
	Scratch string
	// Emulator is the path of qemu-i386, or empty to run the program natively.
	Emulator string
	Memory   int64 // bytes for one test; zero means no limit
	Rights   confine.Rights
	// TestTime is the CPU time of one test. Zero means DefaultTestTime.
	TestTime time.Duration
	// CheckUndefined, if set, may refuse a program that has undefined symbols. Otherwise they give 0.
	CheckUndefined func() error
}

// Program replays tests of one program. It compiles only what a call needs, and that only once.
// Every method returns soon after its context ends. It is not safe for concurrent use.
type Program struct {
	config Config
	builds map[variant]attempt
	// hits has the compilers under which some confirmed test reaches the error.
	hits map[Compiler]bool
}

type variant struct {
	compiler Compiler
	purpose  purpose
}

type attempt struct {
	build *build
	err   error
}

// NewProgram compiles nothing yet.
func NewProgram(config Config) *Program {
	config.TestTime = cmp.Or(config.TestTime, DefaultTestTime)
	return &Program{config: config, builds: map[variant]attempt{}, hits: map[Compiler]bool{}}
}

func (p *Program) compilerPath(compiler Compiler) (string, error) {
	if compiler == Clang {
		return p.config.Toolchain.Clang, nil
	}
	path, err := exec.LookPath(string(compiler))
	if err != nil {
		return "", fmt.Errorf("%w (on Debian and Ubuntu: apt-get install gcc-multilib)", err)
	}
	return path, nil
}

// runner returns a runner on a build of the program, which the caller closes.
func (p *Program) runner(ctx context.Context, compiler Compiler, want purpose) (*runner, error) {
	made, known := p.builds[variant{compiler, want}]
	if !known {
		var b *builder
		if b, made.err = p.newBuilder(compiler); made.err == nil {
			made.build, made.err = b.build(ctx, want)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p.builds[variant{compiler, want}] = made
	}
	if made.err != nil {
		return nil, made.err
	}
	return newRunner(p.config, made.build)
}

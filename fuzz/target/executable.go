package target

import (
	"errors"
	"os/exec"
	"sync"
	"syscall"

	"seltzer/fuzz/target/confine"
)

// Executable is a built program, and how to start it.
type Executable struct {
	Path string
	// Arguments starts with the name by which the program knows itself. If it is empty, that is "program".
	Arguments []string
	// Emulator is the path of qemu-i386, or empty to run the program natively.
	Emulator string
	// Scratch is the only folder that the program may write to.
	Scratch string
	Rights  confine.Rights
}

// Emulator returns the path of qemu-i386 if a program needs it or force asks for it, and else "".
func Emulator(ilp32, force bool) (string, error) {
	if !ilp32 || !force && runsI386() {
		return "", nil
	}
	path, err := exec.LookPath("qemu-i386")
	if err != nil {
		return "", errors.New("ILP32 programs need qemu-i386 here, and it is not on PATH: install the package qemu-user")
	}
	return path, nil
}

// runsI386 tries the i386 dynamic loader, which every ILP32 program needs. If there is none, linking
// will say so more clearly than we could.
var runsI386 = sync.OnceValue(func() bool {
	return !errors.Is(exec.Command("/lib/ld-linux.so.2", "--version").Run(), syscall.ENOEXEC)
})

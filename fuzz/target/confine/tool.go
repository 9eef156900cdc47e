package confine

import (
	"os/exec"
	"path/filepath"
	"slices"
)

// Tool changes the command of a compiler or linker, so that text from a stranger cannot have it read the
// user's files. It reads what a program may, and the libraries and headers that were installed with it,
// and writes only in scratch. A tool is trusted in all else.
func Tool(cmd *exec.Cmd, rights Rights, scratch string) error {
	if rights.Unconfined || cmd.Err != nil {
		return nil
	}
	own := []string{cmd.Path}
	for _, path := range realPaths(own) {
		for _, name := range []string{"lib", "lib64", "libexec", "include"} {
			own = append(own, filepath.Join(path, "../..", name))
		}
	}
	orders, err := launch{
		Kernel: kernelFeatures(), Tool: true, Writable: scratch,
		Readable: slices.Concat(publicFiles(), realPaths(slices.Concat(own, rights.Readable))),
	}.encode()
	cmd.Args = slices.Concat([]string{launcherName, launcherFlag, orders, cmd.Path}, cmd.Args[1:])
	cmd.Path = ownExecutable
	return err
}

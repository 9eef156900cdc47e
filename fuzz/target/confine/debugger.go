package confine

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
)

// Debug runs gdb, which names the program, in place of Run. However often gdb starts the program, it is
// confined, and has this command's Env and ExtraFiles. Its streams are those that gdb gives it.
func (c *Cmd) Debug(gdb *exec.Cmd) error {
	ours, theirs, err := newReportSocket()
	if err != nil {
		return err
	}
	defer ours.close()
	orders, err := c.prepare(gdb, theirs.file)
	if err != nil {
		theirs.close()
		return err
	}
	defer c.release()
	// These come after the user's own settings. Only a shell starts the wrapper.
	wrapper := fmt.Sprintf("set exec-wrapper /proc/%d/exe %s %s", os.Getpid(), launcherFlag, orders)
	gdb.Args = slices.Insert(gdb.Args, 1, "-ex", "set startup-with-shell on", "-ex", wrapper)
	gdb.Env = append(gdb.Environ(), "SHELL=/bin/sh")
	err = gdb.Start()
	theirs.close()
	if err != nil {
		return err
	}
	launched := make(chan error)
	go func() { launched <- c.superviseLaunches(ours) }()
	err = gdb.Wait()
	ours.shutDown() // what was started from gdb's shell may hold the other end
	return errors.Join(<-launched, err)
}

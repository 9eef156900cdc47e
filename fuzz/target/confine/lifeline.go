package confine

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// A lifeline has the kernel kill a process group as soon as we end, however we end.
//
// It is a pipe of which we alone hold both ends. Each end asks for a signal when the other closes,
// with SIGKILL as that signal and the group as its owner. PR_SET_PDEATHSIG would not do: a fork
// clears it, the program can too, and it fires when the thread that started the child ends.
type lifeline struct {
	reader, writer *os.File
}

func newLifeline() (*lifeline, error) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return nil, fmt.Errorf("pipe: %w", err)
	}
	return &lifeline{os.NewFile(uintptr(ends[0]), "lifeline"), os.NewFile(uintptr(ends[1]), "lifeline")}, nil
}

// cut kills the group. The kernel holds the group itself and not its number, so a late cut cannot
// hit a stranger.
func (l *lifeline) cut() {
	_ = l.writer.Close()
	_ = l.reader.Close()
}

// tieLifeline ties the launcher's own group to both ends, and lets go of them. If the parent has
// died meanwhile, letting go kills the launcher.
func tieLifeline(ends ...int) error {
	settings := [][2]int{{unix.F_SETOWN, -unix.Getpid()}, {unix.F_SETSIG, int(unix.SIGKILL)}, {unix.F_SETFL, unix.O_ASYNC}}
	for _, end := range ends {
		for _, setting := range settings {
			if _, err := unix.FcntlInt(uintptr(end), setting[0], setting[1]); err != nil {
				return err
			}
		}
	}
	for _, end := range ends {
		if err := unix.Close(end); err != nil {
			return err
		}
	}
	return nil
}

package job

import (
	"fmt"
	"slices"
	"sync"
)

// mostWarnings keeps stats.json small, whatever the program makes a run say.
const mostWarnings = 16

// warnings passes notes on, and keeps the first of them for the statistics.
type warnings struct {
	Observer
	mutex sync.Mutex
	lines []string
}

func (w *warnings) Note(line string) {
	w.Observer.Note(line)
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if line = fmt.Sprintf("%.300s", line); len(w.lines) < mostWarnings && !slices.Contains(w.lines, line) {
		w.lines = append(w.lines, line)
	}
}

func (w *warnings) list() []string {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return slices.Clone(w.lines)
}

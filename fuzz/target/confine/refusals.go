package confine

import (
	"fmt"
	"slices"
	"sync"
)

// A Refusal is a call of the program that failed only because the program is confined.
type Refusal struct {
	// Call is the name of the system call.
	Call string
	// Path is the file, if any. The program chose it, so it may hold any bytes.
	Path string
	// Read says that the call would only have read the file.
	Read bool
	// Limit is the limit that the call would have passed, if that was the reason.
	Limit string
}

// String names the call and the remedy, and is safe to print.
func (r Refusal) String() string {
	text, remedy := r.Call, "--unconfined"
	if r.Path != "" {
		text += fmt.Sprintf(" of %q", r.Path)
	}
	text += " was refused"
	if r.Limit != "" {
		text += " at the limit of " + r.Limit
	}
	if r.Read {
		remedy = fmt.Sprintf("--allow-read %q", r.Path)
	}
	return text + " (" + remedy + " allows it)"
}

var fileTooLarge = Refusal{Call: "write", Limit: "4 MiB for a file"}

// maxRefusals bounds a list, since a search makes up names without end.
const maxRefusals = 16

// Refusals collects the first distinct refusals. It is safe for concurrent use. Its zero value is
// ready for use, and nil collects nothing.
type Refusals struct {
	lock sync.Mutex
	list []Refusal
}

// List returns the refusals in the order in which they came.
func (r *Refusals) List() []Refusal {
	if r == nil {
		return nil
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	return slices.Clone(r.list)
}

func (r *Refusals) add(refusal Refusal) {
	r.lock.Lock()
	defer r.lock.Unlock()
	isRepeat := func(known Refusal) bool {
		return known == refusal || known.Read && refusal.Read && known.Path == refusal.Path
	}
	if len(r.list) < maxRefusals && !slices.ContainsFunc(r.list, isRepeat) {
		r.list = append(r.list, refusal)
	}
}

func (r *Refusals) withdrawRead(path string) {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.list = slices.DeleteFunc(r.list, func(refusal Refusal) bool { return refusal.Read && refusal.Path == path })
}

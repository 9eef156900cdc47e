package confine

import (
	"fmt"
	"path/filepath"
	"slices"
)

// Rights is what the user allows a program beyond the default. Every process of one job gets the same.
type Rights struct {
	// Unconfined leaves the program all the rights of the user. Policy.Memory still holds, and the
	// program still ends with us unless it leaves its process group.
	Unconfined bool
	// Contained says that whoever started us guards the user's files, so that any kernel will do.
	Contained bool
	// Readable lists, by their absolute paths, more files and folders that the program may read.
	Readable []string
	// Refusals, unless nil, collects the calls that are refused.
	Refusals *Refusals
	// Direct spares a call that only reads its way through the supervisor, unless Readable or Refusals
	// needs it there. Such a call then does not find the program's own files by their names in /tmp.
	Direct bool
}

// Reading returns the rights with more to read. Relative paths start at our working directory.
func (r Rights) Reading(paths ...string) Rights {
	r.Readable = slices.Clone(r.Readable)
	for _, path := range paths {
		if absolute, err := filepath.Abs(path); err == nil && path != "" && !slices.Contains(r.Readable, absolute) {
			r.Readable = append(r.Readable, absolute)
		}
	}
	return r
}

// Check fails if this kernel cannot hold a program to the rights.
func (r Rights) Check() error { return r.check(kernelFeatures) }

func (r Rights) check(kernel func() features) error {
	if r.Unconfined || r.Contained || kernel().missing() == "" {
		return nil
	}
	return fmt.Errorf("%s (use Linux 5.14 or later with Landlock, or give --unconfined if you trust the program)",
		kernel().missing())
}

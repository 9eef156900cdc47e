package remote

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"seltzer/fuzz/program"
)

// maxPrograms bounds the targets of a client, each of which is a live process and a folder.
const maxPrograms = 8

var errBusy = fmt.Errorf("the client is busy with %d other programs (try later, or start another client)", maxPrograms)

// A shelf keeps targets by the hash of their source, and drops those longest unused.
type shelf struct {
	build Builder

	mutex   sync.Mutex
	entries []*entry // the last released comes last
}

type entry struct {
	hash  digest
	users int // guarded by the shelf's mutex

	// mutex lets one connection at a time build or use the target.
	mutex       sync.Mutex
	target      Target // nil until it is built, and after it has failed
	program     *program.Program
	description digest
}

// borrow returns the entry for hash, which may be empty, and keeps it until release.
func (s *shelf) borrow(hash digest) (*entry, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if i := slices.IndexFunc(s.entries, func(e *entry) bool { return e.hash == hash }); i >= 0 {
		s.entries[i].users++
		return s.entries[i], nil
	}
	if len(s.entries) == maxPrograms {
		idle := slices.IndexFunc(s.entries, func(e *entry) bool { return e.users == 0 })
		if idle < 0 {
			return nil, errBusy
		}
		s.entries[idle].empty()
		s.entries = slices.Delete(s.entries, idle, idle+1)
	}
	added := &entry{hash: hash, users: 1}
	s.entries = append(s.entries, added)
	return added, nil
}

func (s *shelf) release(released *entry) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	released.users--
	s.entries = append(slices.DeleteFunc(s.entries, func(e *entry) bool { return e == released }), released)
}

// clear closes all targets, once no connection is left.
func (s *shelf) clear() {
	for _, entry := range s.entries {
		entry.empty()
	}
}

func (e *entry) fill(ctx context.Context, build Builder, source []byte) error {
	target, p, err := build(ctx, source)
	if err != nil {
		return err
	}
	e.target, e.program = target, p
	if e.description, err = describe(p); err != nil {
		e.empty()
	}
	return err
}

func (e *entry) empty() {
	if e.target != nil {
		_ = e.target.Close() // nobody is left who could act on an error
		e.target = nil
	}
}

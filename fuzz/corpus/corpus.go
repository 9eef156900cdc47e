// Package corpus holds the inputs that found something, for all searches on all cores, and keeps them on disk.
package corpus

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// A value takes a word and its kind.
const bytesPerValue = 9

// Content is what an entry holds. Its slices are never changed.
type Content struct {
	Input  input.Input
	Steps  int64
	Ending trace.Termination
	// Rejected keeps it off the disk. The search still builds on it, since the way to an input that is accepted leads through such.
	Rejected bool
	// Features are what the entry is kept for. A cheaper input that has them all may take its place.
	Features []target.Feature
	// Focus is the offset at which its string first differs from its parent's.
	Focus int
}

func (c *Content) bytes() int64 { return int64(bytesPerValue*c.Input.Len() + len(c.Input.Bytes)) }

// Entry is an input that is kept.
type Entry struct {
	// Pioneer says that it reached new code. The others only took an outcome more often.
	Pioneer bool

	finder  *Reader
	content Content
	evicted bool   // the content has lost its input
	file    string // that has the input as it was first kept, or empty
}

// Reader is one search's place in the corpus.
type Reader struct {
	// Minors has it read the entries that are no pioneers, too.
	Minors bool
	next   int
}

// Corpus is safe for concurrent use, but each Reader belongs to one goroutine.
type Corpus struct {
	// Kept, if set, is told of each new entry.
	Kept func(input.Input)

	folder *Folder
	room   int64
	count  atomic.Int64 // of entries, for a look without the lock

	mutex    sync.Mutex
	entries  []*Entry
	byClass  map[target.Feature]*Entry // with the bit length for a count
	resident []*Entry                  // longest in memory first
	bytes    int64
}

// New returns a corpus that keeps about so many bytes in memory, and reads the rest from its folder when they are
// needed. Without a folder, which may be nil, the oldest inputs are forgotten.
func New(folder *Folder, room int64) *Corpus {
	return &Corpus{folder: folder, room: room, byClass: map[target.Feature]*Entry{}}
}

// Add keeps an input that reached new code.
func (c *Corpus) Add(content Content, finder *Reader) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.add(&Entry{Pioneer: true, finder: finder, content: content})
}

// Offer keeps an input if it is the first to take some outcome, or to take it that many times to an order of
// magnitude, and then returns its entry. Within an order of magnitude, the higher count takes the place of the lower.
func (c *Corpus) Offer(content Content, finder *Reader) (*Entry, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e, isNew := &Entry{finder: finder, content: content}, false
	var rival *Entry
	for _, feature := range content.Features {
		feature.Count = uint32(bits.Len32(feature.Count))
		if rival = c.byClass[feature]; rival == nil {
			c.byClass[feature], isNew, e.Pioneer = e, true, e.Pioneer || feature.Count == 1
		}
	}
	if isNew {
		return e, c.add(e)
	}
	if rival != nil && !rival.Pioneer {
		c.hold(rival, content)
	}
	return nil, nil //nolint:nilnil // nothing was kept
}

func (c *Corpus) add(e *Entry) (err error) {
	// Other fuzzers would stop at an input that crashes or hangs.
	if e.content.Ending == trace.Normal && !e.content.Rejected {
		e.file, err = c.folder.Store(e.content.Input)
	}
	if c.Kept != nil {
		c.Kept(e.content.Input)
	}
	c.entries, e.evicted = append(c.entries, e), true
	c.count.Add(1)
	c.hold(e, e.content)
	return err
}

// Replace gives an entry other content. Its file stays as it is.
func (c *Corpus) Replace(e *Entry, content Content) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.hold(e, content)
}

func (c *Corpus) hold(e *Entry, content Content) {
	if e.evicted {
		c.resident = append(c.resident, e)
	} else {
		c.bytes -= e.content.bytes()
	}
	e.content, e.evicted = content, false
	for c.bytes += content.bytes(); c.bytes > c.room && c.resident[0] != e; c.resident = c.resident[1:] {
		oldest := c.resident[0]
		c.bytes -= oldest.content.bytes()
		oldest.content.Input, oldest.evicted = input.Input{}, true
	}
}

// Load returns what an entry holds, or false if that has been forgotten.
func (c *Corpus) Load(e *Entry) (Content, bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if e.evicted && e.file != "" {
		if data, err := readStart(e.file, c.folder.longest); err == nil {
			content := e.content
			content.Input = input.OfBytes(data)
			c.hold(e, content)
		}
	}
	return e.content, !e.evicted
}

// Waiting reports whether there is anything for a reader to take.
func (c *Corpus) Waiting(r *Reader) bool {
	if int64(r.next) == c.count.Load() {
		return false
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for r.next < len(c.entries) && (c.entries[r.next].finder == r || !c.entries[r.next].Pioneer && !r.Minors) {
		r.next++
	}
	return r.next < len(c.entries)
}

// Take returns the next entry that another has added, or nil.
func (c *Corpus) Take(r *Reader) *Entry {
	if !c.Waiting(r) {
		return nil
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	r.next++
	return c.entries[r.next-1]
}

// Package witnesses writes and reads Test-Comp test suites, and writes violation witnesses.
package witnesses

import (
	"archive/zip"
	"cmp"
	"compress/flate"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/disk"
)

// zipComment marks a zip as one that a later run may replace.
const zipComment = "Test suite by " + toolName

// Writer keeps a suite in an output folder. Whenever the process dies, the folder holds a valid
// suite with the coverage of all tests added so far. It is not safe for concurrent use.
//
// The calls are NewWriter, Begin, any number of Add, Keep and Pack, Finish, and Close.
type Writer struct {
	dir      string
	lock     *os.File
	metadata Metadata
	tests    cover
	serial   int // the highest number in a file name so far
	packed   int // that number when the zip was last written
}

// NewWriter claims dir for one run and leaves its contents as they are. The error is ErrOccupied
// if another run has claimed it, or if the suite there is not Seltzer's.
func NewWriter(dir string) (*Writer, error) {
	claim, err := lock(dir)
	if err != nil {
		return nil, err
	}
	w := &Writer{dir: dir, lock: claim}
	err = cmp.Or(
		checkReplaceable(w.path(""), isFolder),
		checkReplaceable(w.path(MetadataName), isOurDocument),
		checkReplaceable(filepath.Join(dir, ZipName), isOurZip),
	)
	if err != nil {
		_ = claim.Close()
		return nil, err
	}
	return w, nil
}

// Close releases the folder.
func (w *Writer) Close() error { return w.lock.Close() }

func (w *Writer) path(name string) string { return filepath.Join(w.dir, FolderName, name) }

// Start says how a suite begins.
type Start struct {
	Metadata Metadata
	// Resumed holds the first tests. After each, GiveUp may call it all off, which leaves the folder as it was.
	Resumed []goal.Test
	GiveUp  func() error
	// Aside is the folder that gets Seltzer's earlier suite and witnesses. It is made only if there are any.
	Aside string
}

// Begin starts a new suite. The resumed tests reach the disk before the earlier ones leave it, since they may be the same.
func (w *Writer) Begin(start Start) error {
	w.metadata = start.Metadata
	if err := os.MkdirAll(w.path(""), 0o777); err != nil {
		return cannotWrite(w.path(""), err)
	}
	earlier, err := w.earlierTests()
	if err != nil {
		return err
	}
	if err := w.addNeeded(start.Resumed, start.GiveUp); err != nil {
		_ = w.discard(w.tests.entries) // The first error is the one to mend.
		w.tests = cover{}
		return err
	}
	for _, name := range append(w.summaries(), earlier...) {
		if err := MoveAside(w.dir, name, start.Aside); err != nil {
			return err
		}
	}
	return cmp.Or(remove(filepath.Join(w.dir, disk.DraftName)), writeAtomically(w.path(MetadataName), w.metadata.write))
}

// addNeeded writes only the tests that the others leave a goal to.
func (w *Writer) addNeeded(tests []goal.Test, giveUp func() error) error {
	var needed cover
	for _, test := range tests {
		needed.add(&entry{Test: test})
	}
	for _, entry := range needed.entries {
		err := w.Add(entry.Test)
		if err == nil && giveUp != nil {
			err = giveUp()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) earlierTests() ([]string, error) {
	entries, err := os.ReadDir(w.path(""))
	if err != nil {
		return nil, cannotWrite(w.path(""), err)
	}
	var names []string
	for _, entry := range entries {
		if match := ourTestName.FindStringSubmatch(entry.Name()); match != nil && entry.Type().IsRegular() {
			number, _ := strconv.Atoi(match[1])
			w.serial = max(w.serial, number)
			names = append(names, filepath.Join(FolderName, entry.Name()))
		}
	}
	return names, nil
}

// summaries names the files that would misdescribe the folder once it changes.
func (w *Writer) summaries() []string {
	return slices.DeleteFunc([]string{ZipName, YAMLWitnessName, GraphMLWitnessName, filepath.Join(FolderName, MetadataName)}, func(name string) bool {
		return !isOurDocument(filepath.Join(w.dir, name)) && (name != ZipName || !isOurZip(filepath.Join(w.dir, name)))
	})
}

// Add puts a test on disk, and removes the tests that it makes needless. The Writer holds on to
// the test's slices.
func (w *Writer) Add(test goal.Test) error { return w.store(&entry{Test: test}) }

// Keep adds a test that no other may replace, because it is known to hold on a plain build: a
// confirmed error hit, or a mirror for gcc. If the same input was added before, it takes its place.
func (w *Writer) Keep(test goal.Test) error { return w.store(&entry{Test: test, kept: true}) }

// Try keeps a test while a check of it runs, so that the process may die meanwhile. The function that it returns
// takes the test out again.
func (w *Writer) Try(test goal.Test) (takeOut func() error, err error) {
	trial := &entry{Test: test, kept: true}
	trial.ReachesError = false // or a goal would rely on it
	if slices.ContainsFunc(w.tests.entries, func(e *entry) bool { return e.kept && sameInput(e, trial) }) {
		return func() error { return nil }, nil
	}
	return func() error {
		w.tests.entries = slices.DeleteFunc(w.tests.entries, func(e *entry) bool { return e == trial })
		return remove(w.path(trial.name))
	}, w.store(trial)
}

func (w *Writer) store(added *entry) error {
	w.serial++
	added.name = fmt.Sprintf("seltzer-found-%06d.xml", w.serial)
	if added.Fragile {
		added.name = fmt.Sprintf("seltzer-fragile-%06d.xml", w.serial) // sorts after the others
	}
	if err := writeAtomically(w.path(added.name), added.write); err != nil {
		return err
	}
	return w.discard(w.tests.add(added))
}

func (w *Writer) discard(entries []*entry) error {
	for _, entry := range entries {
		if err := remove(w.path(entry.name)); err != nil {
			return err
		}
	}
	return nil
}

// Len is the number of tests on disk.
func (w *Writer) Len() int { return len(w.tests.entries) }

// Lucky is the number of those that rest on luck.
func (w *Writer) Lucky() (count int) {
	for _, entry := range w.tests.entries {
		if entry.Luck != 0 {
			count++
		}
	}
	return count
}

// Tests returns the tests that Finish would keep, best first.
func (w *Writer) Tests() []goal.Test {
	var tests []goal.Test
	for _, entry := range w.tests.best() {
		tests = append(tests, entry.Test)
	}
	return tests
}

// Finish reduces the suite to a small covering set, names its files best first, and writes the
// zip. A suite without tests gets one with no inputs, since an empty suite scores nothing.
func (w *Writer) Finish() error {
	if w.Len() == 0 {
		if err := w.Add(goal.Test{}); err != nil {
			return err
		}
	}
	best := w.tests.best()
	for rank, entry := range best {
		name := RankedName(rank)
		if err := os.Rename(w.path(entry.name), w.path(name)); err != nil {
			return cannotWrite(w.path(name), err)
		}
		entry.name, entry.final = name, true
	}
	if err := w.discard(slices.DeleteFunc(w.tests.entries, func(e *entry) bool { return e.final })); err != nil {
		return err
	}
	w.tests.entries = best
	return w.pack(best)
}

// RankedName is the name of a test in the finished suite.
func RankedName(rank int) string { return fmt.Sprintf("seltzer-%06d.xml", rank+1) }

// Pack writes the zip that Finish would write now, so that a kill leaves one. It does nothing if no test has come since.
func (w *Writer) Pack() error {
	if w.packed == w.serial || w.Len() == 0 {
		return nil
	}
	w.packed = w.serial
	return w.pack(w.tests.best())
}

func (w *Writer) pack(best []*entry) error {
	return writeAtomically(filepath.Join(w.dir, ZipName), func(out io.Writer) error { return w.writeZip(out, best) })
}

func (w *Writer) writeZip(out io.Writer, best []*entry) error {
	// The zip is written against the deadline, so speed counts for more than size.
	compressor, err := flate.NewWriter(nil, flate.BestSpeed)
	if err != nil {
		return err
	}
	archive := zip.NewWriter(out)
	archive.RegisterCompressor(zip.Deflate, func(to io.Writer) (io.WriteCloser, error) {
		compressor.Reset(to)
		return compressor, nil
	})
	add := func(name string, write func(io.Writer) error) error {
		header := &zip.FileHeader{Name: FolderName + "/" + name, Method: zip.Deflate, Modified: w.metadata.Created}
		header.SetMode(0o644)
		file, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		return write(file)
	}
	if err := add(MetadataName, w.metadata.write); err != nil {
		return err
	}
	for rank, entry := range best {
		if err := add(RankedName(rank), entry.write); err != nil {
			return err
		}
	}
	return cmp.Or(archive.SetComment(zipComment), archive.Close())
}

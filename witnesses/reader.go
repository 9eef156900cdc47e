package witnesses

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
)

// The limits on a suite that is read. A zip is judged by the sizes that it declares, and an entry
// that grows past its declared size is unreadable.
const (
	MaxFiles     = 100_000
	MaxFileSize  = 256 << 20
	MaxSuiteSize = 2 << 30
	MaxXMLDepth  = 16
)

const (
	// maxValues is the most that a run can read. A longer test is cut there.
	maxValues = 1 << 21
	// maxPieceSize bounds what must be held whole: a tag, a text, a comment, or metadata.xml.
	maxPieceSize = 4 << 20
	// maxDirectorySize gives each of MaxFiles a name of 280 bytes. A zip's directory is parsed before
	// its files can be counted, and takes five times its size in memory.
	maxDirectorySize = 32 << 20
)

// A limitError says that a file is past a limit, for which the whole suite is refused.
type limitError string

func (e limitError) Error() string { return string(e) }

// ErrBadSuite means that a path is no test suite, or one past the limits.
var ErrBadSuite = errors.New("not a usable test suite")

// Problem is a reason why the official validators would skip or misread a file.
type Problem struct {
	File    string `json:"file"`
	Message string `json:"message"`
}

// Case is one test of any tool's suite.
type Case struct {
	Name        string
	Values      []Value
	CoversError bool // what the test claims
	// Skipped says that TestCov would not run the test. Values holds what could be read anyway.
	Skipped bool
}

// Reader reads a suite from a folder or a zip, one test at a time. It writes nothing.
type Reader struct {
	// Metadata has the text of each element of metadata.xml. It is nil if that file is unusable.
	Metadata map[string]string
	// Problems grows as the tests are read.
	Problems []Problem

	path    string
	archive *os.File
	files   []suiteFile // the tests not yet read
	closed  atomic.Bool
}

type suiteFile struct {
	name string
	size uint64
	open func() (io.ReadCloser, error)
}

// OpenSuite opens a zip, a suite's folder, or an output folder that holds a test-suite folder.
// Its errors, and those of Next, are ErrBadSuite.
func OpenSuite(suite string) (*Reader, error) {
	r := &Reader{path: suite}
	if err := r.open(); err != nil {
		_ = r.Close()
		return nil, r.refusal(err)
	}
	return r, nil
}

func (r *Reader) refusal(cause error) error {
	var pathError *fs.PathError
	if errors.As(cause, &pathError) && pathError.Path == r.path {
		cause = pathError.Err
	}
	return fmt.Errorf("%s: %w: %w", r.path, ErrBadSuite, cause)
}

func (r *Reader) open() error {
	info, err := os.Stat(r.path)
	switch {
	case err != nil:
	case info.IsDir():
		err = r.listFolder()
	case !info.Mode().IsRegular():
		err = errors.New("it is neither a folder nor a zip file")
	case info.Size() > MaxSuiteSize:
		err = fmt.Errorf("it is larger than the limit of %d MiB", MaxSuiteSize>>20)
	default:
		err = r.listZip(info.Size())
	}
	if err != nil {
		return err
	}
	if err := checkSizes(r.files); err != nil {
		return err
	}
	r.files = slices.DeleteFunc(r.files, func(file suiteFile) bool {
		if !strings.HasSuffix(file.name, ".xml") && strings.EqualFold(path.Ext(file.name), ".xml") {
			r.Report(file.name, "skipped: the name must end in .xml, in lower case")
		}
		return !strings.HasSuffix(file.name, ".xml")
	})
	if len(r.files) == 0 {
		return errors.New("it holds no .xml file (give the test-suite folder or its zip)")
	}
	return r.readMetadata()
}

var errTooManyFiles = fmt.Errorf("it has more files than the limit of %d", MaxFiles)

func (r *Reader) listFolder() error {
	root := r.path
	if inner := filepath.Join(root, FolderName); isFolder(inner) {
		root = inner
	}
	seen := 0
	folder := os.DirFS(root)
	return fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if seen++; seen > MaxFiles {
			return errTooManyFiles
		}
		if err != nil || entry.IsDir() {
			return err
		}
		if info, err := fs.Stat(folder, name); err == nil && info.Mode().IsRegular() {
			open := func() (io.ReadCloser, error) { return folder.Open(name) }
			r.files = append(r.files, suiteFile{name, uint64(info.Size()), open})
		} else {
			r.Report(name, "skipped: not a regular file")
		}
		return nil
	})
}

// rationedFile fails once it has given a number of bytes.
type rationedFile struct {
	io.ReaderAt
	left int64
}

func (f *rationedFile) ReadAt(data []byte, offset int64) (int, error) {
	if f.left -= int64(len(data)); f.left < 0 {
		return 0, errTooManyFiles
	}
	return f.ReaderAt.ReadAt(data, offset)
}

func (r *Reader) listZip(size int64) (err error) {
	if r.archive, err = os.Open(r.path); err != nil {
		return err
	}
	content := &rationedFile{r.archive, maxDirectorySize}
	archive, err := zip.NewReader(content, size)
	switch {
	case content.left < 0:
		return fmt.Errorf("the list of its files is longer than the limit of %d MiB (give it fewer files, or shorter names)", maxDirectorySize>>20)
	case archive != nil && len(archive.File) > MaxFiles:
		return errTooManyFiles
	case archive == nil:
		return fmt.Errorf("%w (give the test-suite folder or its zip)", err)
	}
	content.left = math.MaxInt64
	for _, file := range archive.File {
		if !filepath.IsLocal(file.Name) {
			r.Report(file.Name, "the name points outside the zip")
		}
		r.files = append(r.files, suiteFile{file.Name, file.UncompressedSize64, file.Open})
	}
	return nil
}

func checkSizes(files []suiteFile) error {
	var total uint64
	for _, file := range files {
		if file.size > MaxFileSize {
			return fmt.Errorf("%q is larger than the limit of %d MiB for one file", file.name, MaxFileSize>>20)
		}
		if total += file.size; total > MaxSuiteSize {
			return fmt.Errorf("its files are larger than the limit of %d MiB in all", MaxSuiteSize>>20)
		}
	}
	return nil
}

// Next returns the next test in the order that validators run them, or io.EOF after the last.
func (r *Reader) Next() (Case, error) {
	if len(r.files) == 0 {
		return Case{}, io.EOF
	}
	file := r.files[0]
	r.files = r.files[1:]
	test, err := r.readCase(file)
	if err != nil {
		return Case{}, r.refusal(err)
	}
	return test, nil
}

// EachCase visits the tests of a suite until visit returns false or an error, or ctx ends.
func EachCase(ctx context.Context, suite string, visit func(Case) (more bool, err error)) error {
	reader, err := OpenSuite(suite)
	if err != nil {
		return err
	}
	defer reader.Close()
	// Closing it ends the reading of a huge test.
	defer context.AfterFunc(ctx, func() { _ = reader.Close() })()
	for {
		test, err := reader.Next()
		if err = cmp.Or(context.Cause(ctx), err); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if more, err := visit(test); !more || err != nil {
			return err
		}
	}
}

// Close releases the zip. Called from another goroutine, it makes a Next that is under way fail.
func (r *Reader) Close() error {
	if r.closed.Swap(true) || r.archive == nil {
		return nil
	}
	return r.archive.Close()
}

// Report adds a problem, such as one that shows only when a test runs.
func (r *Reader) Report(file, format string, args ...any) {
	r.Problems = append(r.Problems, Problem{file, fmt.Sprintf(format, args...)})
}

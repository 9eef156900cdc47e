package witnesses

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"seltzer/fuzz/system/disk"

	"golang.org/x/sys/unix"
)

// The names of what a run leaves in its output folder.
const (
	FolderName         = "test-suite"
	MetadataName       = "metadata.xml" // inside the folder
	ZipName            = "test-suite.zip"
	YAMLWitnessName    = "witness.yml"
	GraphMLWitnessName = "witness.graphml"
)

// ErrOccupied means that an output folder is in use, or holds files that Seltzer may not replace.
var ErrOccupied = errors.New("choose another folder with --output")

var (
	ourTestName = regexp.MustCompile(`^seltzer-(?:found-|fragile-)?([0-9]{6,9})\.xml$`)
	ourProducer = regexp.MustCompile(`(<producer>|key="producer">|name: )` + toolName + `\b`)
)

// lock claims an output folder until the returned file is closed or the process ends.
func lock(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, cannotWrite(dir, err)
	}
	if err := unix.Access(dir, unix.W_OK|unix.X_OK); err != nil {
		return nil, cannotWrite(dir, err)
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, cannotWrite(dir, err)
	}
	if disk.TryClaim(folder) == disk.Taken {
		_ = folder.Close()
		return nil, fmt.Errorf("%s: another run is writing here; wait for it, or %w", dir, ErrOccupied)
	}
	return folder, nil
}

// checkReplaceable fails if path exists and ours does not recognise it.
func checkReplaceable(path string, ours func(string) bool) error {
	if _, err := os.Lstat(path); err != nil || ours(path) {
		return nil //nolint:nilerr // what cannot be seen is not there to replace
	}
	return fmt.Errorf("%s: Seltzer did not write this and will not replace it; move it, or %w", path, ErrOccupied)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// isOurDocument reports whether metadata or a witness names Seltzer as its producer.
func isOurDocument(path string) bool {
	const headSize = 8 << 10 // every format names its producer before anything of unbounded length
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	var head bytes.Buffer
	_, err = head.ReadFrom(io.LimitReader(file, headSize))
	return err == nil && ourProducer.Match(head.Bytes())
}

func isOurZip(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	archive, err := zip.OpenReader(path)
	if err != nil {
		return false
	}
	defer archive.Close()
	return archive.Comment == zipComment
}

func writeAtomically(path string, write func(io.Writer) error) error {
	if err := disk.WriteClaimed(path, write); err != nil {
		return cannotWrite(path, err)
	}
	return nil
}

// MoveAside moves a file of an output folder to the same name in another.
func MoveAside(dir, name, aside string) error {
	to := filepath.Join(aside, name)
	err := os.MkdirAll(filepath.Dir(to), 0o777)
	if err == nil {
		err = os.Rename(filepath.Join(dir, name), to)
	}
	if err != nil {
		return cannotWrite(to, err)
	}
	return nil
}

func remove(path string) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return cannotWrite(path, err)
	}
	return nil
}

func cannotWrite(path string, err error) error {
	var errno unix.Errno
	if errors.As(err, &errno) {
		err = errno
	}
	remedy := "choose a writable folder with --output"
	if errno == unix.ENOSPC || errno == unix.EDQUOT {
		remedy = "free some space, or choose another folder with --output"
	}
	return fmt.Errorf("%s: cannot write: %w (%s)", path, err, remedy)
}

package confine

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// temporaryFolders all stand for the program's private folder.
var temporaryFolders = []string{"/tmp", "/var/tmp", "/dev/shm"}

// ownFiles are names that mean another file to us than to the program.
var ownFiles = []string{processFiles, "/dev/fd", "/dev/stdin", "/dev/stdout", "/dev/stderr"}

// A view is the file system as a program sees it: its private folder laid over the temporary folders
// and over the user's working directory.
type view struct {
	private   string   // empty if the program has no such folder
	directory string   // the user's working directory
	readable  []string // real paths
}

// A place is what one of the program's paths may mean. Either layer is empty if it has no such name.
type place struct {
	literal string // where the kernel would look
	private string // in the private folder, which comes first
	shared  string // among the files of the user and the system
}

// locate takes a path that starts at base unless it is absolute.
func (v view) locate(base, name string) place {
	p := place{literal: filepath.Clean(name)}
	if !filepath.IsAbs(name) {
		p.literal = filepath.Join(base, name)
	}
	p.shared = p.literal
	switch {
	case v.private == "":
	case within(p.literal, v.private):
		p.private, p.shared = p.literal, filepath.Join(v.directory, p.literal[len(v.private):])
	case base == v.private && !filepath.IsAbs(name):
		p.shared = filepath.Join(v.directory, name)
	default:
		for _, root := range temporaryFolders {
			if within(p.literal, root) {
				p.private = v.private + p.literal[len(root):]
			}
		}
	}
	return p
}

// isPlain reports whether the path means only what it says.
func (p place) isPlain() bool { return p.private == "" && p.shared == p.literal }

// leadsSomewhere reports whether a folder is on the way to a file that the program may read.
func (v view) leadsSomewhere(folder string) bool {
	return within(v.private, folder) || slices.ContainsFunc(v.readable, func(path string) bool { return within(path, folder) })
}

// link gives allowed files their relative names where no supervisor does.
func (v view) link(allowed []string) {
	for _, path := range slices.Sorted(slices.Values(allowed)) { // a folder before what it holds
		names := []string{strings.TrimPrefix(path, v.directory)}
		if within(v.directory, path) {
			names, _ = fs.Glob(os.DirFS(v.directory), "*") // fails only on a bad pattern
		} else if !within(path, v.directory) || !exists(path) {
			continue
		}
		for _, name := range names {
			// These fail where an allowed folder holds the name already.
			_ = os.MkdirAll(filepath.Dir(filepath.Join(v.private, name)), 0o700)
			_ = os.Symlink(filepath.Join(v.directory, name), filepath.Join(v.private, name))
		}
	}
}

// realPath follows all links, in fewer calls than filepath.EvalSymlinks. It returns "" if there is no such file.
func realPath(path string) string {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	defer unix.Close(fd)
	resolved, _ := os.Readlink("/proc/self/fd/" + strconv.Itoa(fd))
	if !strings.HasPrefix(resolved, "/") {
		return processFiles // a pipe or the like, which only a link in /proc leads to
	}
	return resolved
}

func exists(path string) bool { return unix.Access(path, unix.F_OK) == nil }

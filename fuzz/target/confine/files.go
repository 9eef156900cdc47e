package confine

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// The calls that take a path, by what they do. Each is listed with its twin that ends in "at".
var (
	openCalls   = strings.Fields("open openat creat")
	lookCalls   = strings.Fields("stat lstat stat64 lstat64 newfstatat fstatat64 statx access faccessat faccessat2 readlink readlinkat")
	enterCalls  = strings.Fields("chdir execve")
	removeCalls = strings.Fields("unlink unlinkat rmdir")
	renameCalls = strings.Fields("rename renameat renameat2")
	changeCalls = strings.Fields("mkdir mkdirat chmod fchmodat truncate truncate64")
	pathCalls   = slices.Concat(openCalls, lookCalls, enterCalls, removeCalls, renameCalls, changeCalls)
	// These put a folder's descriptor before each path.
	relativeCalls = strings.Fields(`openat newfstatat fstatat64 statx faccessat faccessat2 readlinkat unlinkat
		renameat renameat2 mkdirat fchmodat`)
)

// A fileCall is a call with its path located.
type fileCall struct {
	*call
	place
	next int // the argument after the path
}

// locate reads the path that starts at an argument.
func (s *supervisor) locate(c *call, argument int) (fileCall, answer) {
	descriptor := unix.AT_FDCWD
	if slices.Contains(relativeCalls, c.name) {
		descriptor = c.integer(argument)
		argument++
	}
	f := fileCall{call: c, next: argument + 1}
	name, ok := c.text(argument)
	if !ok {
		return f, unix.EFAULT
	}
	if name == "" {
		return f, unix.ENOENT
	}
	var base string
	if !filepath.IsAbs(name) {
		if base = c.pathOf(descriptor); !filepath.IsAbs(base) {
			return f, unix.EBADF
		}
	}
	f.place = s.view.locate(base, name)
	return f, 0
}

// judgePath answers one of pathCalls. The program can change a path once we have read it. So a call
// either proceeds, and Landlock judges it afresh, or we carry it out on our own copy of the path.
func (s *supervisor) judgePath(c *call) answer {
	s.folder.catchUp()
	f, failure := s.locate(c, 0)
	switch {
	case slices.Contains(openCalls, c.name):
		return s.open(f, failure)
	case slices.Contains(lookCalls, c.name) || slices.Contains(enterCalls, c.name):
		if failure != 0 {
			return proceed
		}
		return s.look(f)
	case failure != 0 && slices.Contains(changeCalls, c.name):
		return failure
	case failure != 0:
		return proceed
	case slices.Contains(removeCalls, c.name):
		return s.remove(f)
	case slices.Contains(renameCalls, c.name):
		return s.rename(f)
	case strings.HasPrefix(c.name, "mkdir"):
		return s.makeFolder(f)
	}
	return s.change(f)
}

// find returns the file that a reading call means, or else the answer to the call. Only the name of a
// file matters unless needsContent.
func (s *supervisor) find(f fileCall, needsContent bool) (string, answer) {
	switch {
	case f.private != "" && exists(f.private):
		if f.private == f.literal {
			return "", proceed
		}
		return f.private, 0
	case f.isPlain() && (!needsContent || withinAny(f.shared, ownFiles)):
		return "", proceed
	}
	path := realPath(f.shared)
	switch {
	case path == "" && f.isPlain():
		return "", proceed
	case path == "":
		if strings.Contains(filepath.Base(f.shared), ".so") {
			s.libraryFolder = filepath.Dir(f.shared)
		}
		return "", unix.ENOENT
	case withinAny(path, s.view.readable) || !needsContent && s.view.leadsSomewhere(path):
		if f.shared == f.literal {
			return "", proceed
		}
		if !within(path, processFiles) { // where we would find our own
			return path, 0
		}
	case unix.Access(path, unix.R_OK) == nil && (needsContent || f.shared != s.libraryFolder):
		s.note(Refusal{Call: f.name, Path: f.shared, Read: true})
	}
	if f.isPlain() {
		return "", proceed
	}
	return "", unix.ENOENT
}

func (s *supervisor) look(f fileCall) answer {
	path, reply := s.find(f, f.name == "execve")
	switch {
	case path == "":
		return reply
	case f.name == "chdir" && path == s.view.private:
		return proceed // to a temporary folder, from where paths lead back here
	case slices.Contains(enterCalls, f.name):
		return s.refuse(f.call, f.shared, unix.EACCES) // no process can do these for another
	case strings.HasPrefix(f.name, "readlink"):
		return unix.EINVAL // find has followed all links
	case strings.Contains(f.name, "access"):
		return answerOf(unix.Access(path, uint32(f.integer(f.next))))
	}
	return f.storeStatus(path)
}

func (s *supervisor) open(f fileCall, failure answer) answer {
	flags, mode := f.integer(f.next), f.integer(f.next+1)
	if f.name == "creat" {
		flags, mode = unix.O_CREAT|unix.O_WRONLY|unix.O_TRUNC, flags
	}
	creates := flags&creatingFlags != 0
	if failure == 0 && flags&unix.O_ACCMODE == unix.O_RDONLY && !creates {
		path, reply := s.find(f, flags&unix.O_PATH == 0)
		if path == "" {
			return reply
		}
		return f.open(path, flags|unix.O_NONBLOCK, 0) // an allowed pipe must not stop us
	}
	if failure != 0 || f.isPlain() && (slices.Contains(sinks, f.shared) || withinAny(f.shared, ownFiles)) {
		if creates && !s.admitFile(f) {
			return unix.EDQUOT
		}
		return proceed
	}
	if f.private == "" {
		return s.refuseChange(f, creates)
	}
	if creates && (flags&unix.O_CREAT == 0 || !exists(f.private)) && !s.admitFile(f) {
		return unix.EDQUOT
	}
	return s.explain(f, creates, f.open(f.private, flags, uint32(mode)&0o777))
}

func (s *supervisor) makeFolder(f fileCall) answer {
	switch {
	case f.private != "" && exists(f.private), f.private == "" && exists(f.shared):
		return unix.EEXIST
	case f.private == "":
		return s.refuseChange(f, true)
	case !s.admitFile(f):
		return unix.EDQUOT
	}
	return s.explain(f, true, answerOf(unix.Mkdir(f.private, uint32(f.integer(f.next))&0o777|0o700)))
}

func (s *supervisor) remove(f fileCall) answer {
	switch {
	// To clear the way for a file of its own, a program may remove one that it cannot see.
	case f.private == "" || f.private == s.view.private || !exists(f.private) && withinAny(realPath(f.shared), s.view.readable):
		return s.refuseChange(f, false)
	case f.name == "rmdir" || f.name == "unlinkat" && f.integer(f.next)&unix.AT_REMOVEDIR != 0:
		return answerOf(unix.Rmdir(f.private))
	}
	return answerOf(unix.Unlink(f.private))
}

func (s *supervisor) rename(from fileCall) answer {
	to, failure := s.locate(from.call, from.next)
	switch {
	case failure != 0:
		return failure
	case from.private == "" || !exists(from.private):
		return s.refuseChange(from, false)
	case to.private == "":
		return s.refuseChange(to, true)
	}
	var flags uint
	if from.name == "renameat2" {
		flags = uint(from.integer(to.next)) & (unix.RENAME_NOREPLACE | unix.RENAME_EXCHANGE)
	}
	s.folder.changed = true
	return s.explain(to, true, answerOf(unix.Renameat2(unix.AT_FDCWD, from.private, unix.AT_FDCWD, to.private, flags)))
}

// change answers chmod and truncate.
func (s *supervisor) change(f fileCall) answer {
	if f.private == "" || !exists(f.private) {
		return s.refuseChange(f, false)
	}
	if strings.Contains(f.name, "chmod") {
		return setMode(f.private, f.integer(f.next))
	}
	size := f.arguments[f.next]
	if f.name == "truncate64" {
		size |= f.arguments[f.next+1] << 32
	}
	if size > maxFileSize {
		s.note(fileTooLarge)
		return unix.EFBIG
	}
	return answerOf(unix.Truncate(f.private, int64(size)))
}

// judgeDescriptor answers fchmod and the calls that lock, which the program's own files allow.
func (s *supervisor) judgeDescriptor(c *call) answer {
	path := c.pathOf(c.integer(0))
	switch {
	case path == "":
		return unix.EBADF
	case s.view.private == "" || !within(path, s.view.private):
		return s.refuse(c, path, unix.EPERM)
	case c.name != "fchmod":
		return proceed
	case strings.HasSuffix(path, " (deleted)"):
		return 0 // nobody can open it again
	}
	return setMode(path, c.integer(1))
}

// setMode leaves us the rights that we need to count and remove what a folder holds.
func setMode(path string, mode int) answer {
	if status, err := os.Lstat(path); err == nil && status.IsDir() {
		mode |= 0o700
	}
	return answerOf(unix.Chmod(path, uint32(mode)&0o777))
}

func (s *supervisor) admitFile(f fileCall) bool {
	if limit := s.folder.admit(); limit != "" {
		s.note(Refusal{Call: f.name, Limit: limit})
		return false
	}
	// A program that looks for a file and then makes it did not need the user's.
	for _, refusals := range s.refusals {
		refusals.withdrawRead(f.shared)
	}
	return true
}

// explain notes a refusal if a change failed for want of what only the user's side has.
func (s *supervisor) explain(f fileCall, creates bool, reply answer) answer {
	if reply == unix.ENOENT {
		return s.refuseChange(f, creates)
	}
	return reply
}

// refuseChange answers a change to the user's side. It is no refusal if it would have failed anyway.
func (s *supervisor) refuseChange(f fileCall, creates bool) answer {
	if !exists(f.shared) && (!creates || !exists(filepath.Dir(f.shared))) {
		return unix.ENOENT
	}
	if !f.isPlain() {
		return s.refuse(f.call, f.shared, unix.ENOENT) // as a look at it would say
	}
	return s.refuse(f.call, f.shared, unix.EACCES)
}

package confine

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"
)

// stat64 is i386's struct of that name, which has no padding but what is written here.
type stat64 struct {
	Device                             uint64
	_, ShortInode, Mode, Links         uint32
	User, Group                        uint32
	SpecialDevice                      uint64
	_                                  uint32
	Size                               int64
	BlockSize                          uint32
	Blocks                             int64
	Accessed, Modified, StatusModified [2]uint32
	Inode                              uint64
}

// storeStatus carries out a call of the stat family on another path.
func (f fileCall) storeStatus(path string) answer {
	if f.name == "statx" {
		var status unix.Statx_t
		if err := unix.Statx(unix.AT_FDCWD, path, 0, f.integer(f.next+1), &status); err != nil {
			return answerOf(err)
		}
		return f.store(f.next+2, bytesOf(&status))
	}
	var s unix.Stat_t
	switch err := unix.Stat(path, &s); {
	case err != nil:
		return answerOf(err)
	case f.architecture == unix.AUDIT_ARCH_X86_64:
		return f.store(f.next, bytesOf(&s))
	case f.name == "stat" || f.name == "lstat":
		return unix.EOVERFLOW // i386's oldest form, which libc does not use
	}
	narrow := func(t unix.Timespec) [2]uint32 { return [2]uint32{uint32(t.Sec), uint32(t.Nsec)} }
	data, _ := binary.Append(nil, binary.LittleEndian, stat64{ // fails only for a type of no fixed size
		Device: s.Dev, ShortInode: uint32(s.Ino), Mode: s.Mode, Links: uint32(s.Nlink), User: s.Uid, Group: s.Gid,
		SpecialDevice: s.Rdev, Size: s.Size, BlockSize: uint32(s.Blksize), Blocks: s.Blocks,
		Accessed: narrow(s.Atim), Modified: narrow(s.Mtim), StatusModified: narrow(s.Ctim), Inode: s.Ino,
	})
	return f.store(f.next, data)
}

func bytesOf[T any](value *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(value)), unsafe.Sizeof(*value))
}

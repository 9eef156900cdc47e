package target

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// memory is what we share with the target, which may write anything to any of it.
type memory struct {
	file    *os.File
	bytes   []byte
	regions regions // our own copy, which the target cannot change
}

func newMemory(layout regions) (*memory, error) {
	fd, err := unix.MemfdCreate("seltzer", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, fmt.Errorf("cannot create shared memory: %w", err)
	}
	m := &memory{file: os.NewFile(uintptr(fd), "shared memory"), regions: layout}
	if err = m.file.Truncate(int64(layout.end)); err == nil {
		// A target that could shrink the file could end us with SIGBUS.
		_, err = unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, unix.F_SEAL_SHRINK|unix.F_SEAL_GROW|unix.F_SEAL_SEAL)
	}
	if err == nil {
		m.bytes, err = unix.Mmap(fd, 0, int(layout.end), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		_ = m.file.Close()
		return nil, fmt.Errorf("cannot map %d MB of shared memory: %w", layout.end>>20, err)
	}
	return m, nil
}

func (m *memory) close() error { return errors.Join(unix.Munmap(m.bytes), m.file.Close()) }

func (m *memory) header() *header { return &view[header](m.bytes)[0] }

// release gives the pages of a region back to the kernel. They read as zeroes afterwards.
func (m *memory) release(from, to uint32) {
	_ = unix.Fallocate(int(m.file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, int64(from), int64(to-from))
}

// view returns as many whole Ts as fit in bytes. T must hold no pointers.
func view[T any](bytes []byte) []T {
	var element T
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(bytes))), uintptr(len(bytes))/unsafe.Sizeof(element))
}

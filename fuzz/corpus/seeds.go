package corpus

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

const (
	// mostSeeds bounds the memory that their names take.
	mostSeeds = 1_000_000
	// A batch is what the target takes at once.
	seedsPerBatch = 256
	bytesPerBatch = 64 << 10
)

// Seed is a file to start from.
type Seed struct {
	Path string
	Size int
}

// ListSeeds returns the files under some folders, shortest first: those run fastest, and of two that cover the same
// the shorter is kept. It leaves out what is hidden, such as the state of AFL++.
func ListSeeds(ctx context.Context, folders ...string) ([]Seed, error) {
	var seeds []Seed
	for _, folder := range folders {
		files := os.DirFS(folder)
		err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
			if err = cmp.Or(err, context.Cause(ctx)); err != nil {
				return err
			}
			hidden := name != "." && strings.HasPrefix(entry.Name(), ".")
			if hidden && entry.IsDir() {
				return fs.SkipDir
			}
			if info, err := fs.Stat(files, name); !hidden && err == nil && info.Mode().IsRegular() {
				seeds = append(seeds, Seed{filepath.Join(folder, name), int(info.Size())})
			}
			if len(seeds) > mostSeeds {
				return fmt.Errorf("more than the limit of %d seeds (use fewer)", mostSeeds)
			}
			return nil
		})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", folder, err)
		}
	}
	slices.SortStableFunc(seeds, func(a, b Seed) int { return a.Size - b.Size })
	return seeds, nil
}

// Seeds hands out seeds in batches. It is safe for concurrent use.
type Seeds struct {
	mutex   sync.Mutex
	waiting []Seed
	longest int
}

// NewSeeds cuts each seed to so many bytes, as libFuzzer does.
func NewSeeds(seeds []Seed, longest int) *Seeds { return &Seeds{waiting: seeds, longest: longest} }

// Next reads the next batch, which is empty once there are no more.
func (s *Seeds) Next() ([][]byte, error) {
	s.mutex.Lock()
	count := 0
	for bytes := 0; count < min(len(s.waiting), seedsPerBatch) && bytes < bytesPerBatch; count++ {
		bytes += min(s.waiting[count].Size, s.longest)
	}
	taken := s.waiting[:count]
	s.waiting = s.waiting[count:]
	s.mutex.Unlock()

	batch := make([][]byte, len(taken))
	for i, seed := range taken {
		var err error
		// Another fuzzer that shares the folder may have replaced the file, which leaves an empty seed.
		if batch[i], err = readStart(seed.Path, s.longest); err != nil && !os.IsNotExist(err) {
			return nil, fmt.Errorf("cannot read a seed: %w", err)
		}
	}
	return batch, nil
}

func readStart(path string, length int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(length)))
}

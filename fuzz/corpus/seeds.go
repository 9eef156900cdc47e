package corpus

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// mostSeeds bounds the memory that their names take.
	mostSeeds = 1_000_000
	// A batch is what the target takes at once.
	seedsPerBatch = 256
	bytesPerBatch = 64 << 10
	// Looking for new seeds takes this part of the time at most.
	refreshInterval = time.Second
	refreshDivisor  = 200
)

// Seed is a file to start from.
type Seed struct {
	Path string
	Size int
	// late says that it has turned up in a watched folder.
	late bool
}

// ListSeeds returns the files under some folders, shortest first: those run fastest, and of two that cover the same
// the shorter is kept. It leaves out what is hidden, and the state in an output folder of AFL++.
func ListSeeds(ctx context.Context, folders ...string) ([]Seed, error) {
	return listSeeds(ctx, nil, folders)
}

// isStateOfAFL reports whether a file lies among those of one fuzzer of AFL++, and is none of its inputs.
func isStateOfAFL(files fs.FS, name string, fuzzers map[string]bool) bool {
	isFuzzer := func(folder string) bool {
		if _, known := fuzzers[folder]; !known {
			_, noQueue := fs.Stat(files, path.Join(folder, "queue"))
			_, noPlot := fs.Stat(files, path.Join(folder, "plot_data"))
			_, noStats := fs.Stat(files, path.Join(folder, "fuzzer_stats"))
			fuzzers[folder] = noQueue == nil && (noPlot == nil || noStats == nil)
		}
		return fuzzers[folder]
	}
	return isFuzzer(path.Dir(name)) || path.Base(name) == "README.txt" && isFuzzer(path.Dir(path.Dir(name)))
}

func listSeeds(ctx context.Context, known map[string]bool, folders []string) ([]Seed, error) {
	var seeds []Seed
	for _, folder := range folders {
		files, fuzzers := os.DirFS(folder), map[string]bool{}
		err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
			if err = cmp.Or(err, context.Cause(ctx)); err != nil {
				return err
			}
			hidden := name != "." && strings.HasPrefix(entry.Name(), ".")
			if hidden && entry.IsDir() {
				return fs.SkipDir
			}
			if hidden || known[filepath.Join(folder, name)] || isStateOfAFL(files, name, fuzzers) {
				return nil
			}
			if info, err := fs.Stat(files, name); err == nil && info.Mode().IsRegular() {
				seeds = append(seeds, Seed{Path: filepath.Join(folder, name), Size: int(info.Size())})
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

	watched  []string
	known    map[string]bool
	nextLook time.Time
}

// NewSeeds cuts each seed to so many bytes, as libFuzzer does.
func NewSeeds(seeds []Seed, longest int) *Seeds { return &Seeds{waiting: seeds, longest: longest} }

// Watch has Refresh look for new files under some folders. It must come before Next.
func (s *Seeds) Watch(folders ...string) {
	s.watched, s.known, s.nextLook = folders, map[string]bool{}, time.Now().Add(refreshInterval)
	for _, seed := range s.waiting {
		s.known[seed.Path] = true
	}
}

// Refresh reports whether there are new seeds. It looks only now and then, and belongs to one goroutine.
func (s *Seeds) Refresh(ctx context.Context) bool {
	start := time.Now()
	if s.watched == nil || start.Before(s.nextLook) {
		return false
	}
	var news []Seed
	for _, folder := range s.watched {
		more, _ := listSeeds(ctx, s.known, []string{folder}) // A folder that is not there now may be later.
		news = append(news, more...)
	}
	s.nextLook = time.Now().Add(max(refreshInterval, refreshDivisor*time.Since(start)))
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, seed := range news {
		s.known[seed.Path], seed.late = true, true
		s.waiting = append(s.waiting, seed)
	}
	return len(news) > 0
}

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
		// Another fuzzer that shares the folder may have replaced the file, or keep a new one to itself. That leaves an empty seed.
		if batch[i], err = readStart(seed.Path, s.longest); err != nil && !os.IsNotExist(err) && !seed.late {
			return nil, fmt.Errorf("cannot read a seed: %w", err)
		}
	}
	return batch, nil
}

func readStart(name string, length int) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(length)))
}

package task

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// The limits on a folder of seeds.
const (
	maxSeeds       = 100_000
	maxCorpusBytes = 32 << 20
)

// ReadCorpus returns the first longest bytes of each file under a folder. It leaves out what is hidden, such as
// the state of AFL++.
func ReadCorpus(folder string, longest int) ([][]byte, error) {
	if info, err := os.Stat(folder); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s: no such folder (name one that has a file for each seed)", folder)
	}
	var seeds [][]byte
	total, files := 0, os.DirFS(folder)
	err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		hidden := name != "." && strings.HasPrefix(entry.Name(), ".")
		if hidden && entry.IsDir() {
			return fs.SkipDir
		}
		if info, err := fs.Stat(files, name); hidden || err != nil || !info.Mode().IsRegular() {
			return nil //nolint:nilerr // a broken link is no seed
		}
		seed, err := readStart(files, name, longest)
		if total, seeds = total+len(seed), append(seeds, seed); total > maxCorpusBytes || len(seeds) > maxSeeds {
			return fmt.Errorf("more than the limit of %d seeds or %d MiB (lower --max-len, or use fewer seeds)", maxSeeds, maxCorpusBytes>>20)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", folder, err)
	}
	return seeds, nil
}

func readStart(files fs.FS, name string, length int) ([]byte, error) {
	file, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, int64(length)))
	return data, errors.Join(err, file.Close())
}

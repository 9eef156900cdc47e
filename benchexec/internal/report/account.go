package report

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"seltzer/benchexec/internal/job"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass/source"
)

// longestQuote cuts a line of a generated program to what a table has room for.
const longestQuote = 120

// mostListedBytes keeps the page of a large project to what a browser opens at once. Further files are only in its tables.
const mostListedBytes = 8 << 20

// WriteAccount stores all of a run that its page needs, but for the source, which is many times larger.
func (r Run) WriteAccount(w io.Writer) error {
	packer, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is a valid one.
	return errors.Join(json.NewEncoder(packer).Encode(r), packer.Close())
}

// ReadSources quotes the lines of the obstacles, and if they are to be listed, keeps the whole files.
// The branches of a file that can no longer be read are still in the table.
func (r *Run) ReadSources(listed bool) {
	obstacles := map[uint32]bool{}
	for _, obstacle := range r.Obstacles[:min(len(r.Obstacles), listedObstacles)] {
		obstacles[obstacle.Goal] = true
	}
	r.Quotes, r.Brief = map[uint32]string{}, !listed
	room := mostListedBytes
	for _, file := range r.Files {
		text, err := textfile.Read(file, source.MaxSize)
		if err != nil {
			continue
		}
		if room -= len(text); listed && (room > 0 || len(r.Sources) == 0) {
			r.Sources = append(r.Sources, Source{Path: file, Text: text})
		}
		lines := strings.Split(text, "\n")
		for _, goal := range r.Goals {
			if obstacles[goal.Number] && goal.File == file && goal.Line >= 1 && goal.Line <= len(lines) {
				line := []rune(strings.TrimSpace(lines[goal.Line-1]))
				r.Quotes[goal.Number] = string(line[:min(len(line), longestQuote)])
			}
		}
	}
}

// WriteRunPage makes the page in a run's folder from its account, and returns how near the run came to the error.
func WriteRunPage(folder string, listsSource bool) (nearest string, err error) {
	path := filepath.Join(folder, job.ReportFile)
	if present, _ := os.ReadFile(path); listsSource && bytes.Contains(present, []byte(`<section id="branches">`)) {
		return "", nil
	}
	file, err := os.Open(filepath.Join(folder, job.AccountFile))
	if err != nil {
		return "", err
	}
	defer file.Close()
	var run Run
	text, err := gzip.NewReader(file)
	if err == nil {
		err = json.NewDecoder(text).Decode(&run)
	}
	var page bytes.Buffer
	if err == nil {
		run.ReadSources(listsSource)
		err = run.Write(&page)
	}
	if err != nil {
		return "", err
	}
	return run.Nearest(), disk.Write(path, page.Bytes())
}

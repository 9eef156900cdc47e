package finding

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/driver"
	"seltzer/fuzz/system/disk"
)

// FolderName is where an output folder keeps its findings.
const FolderName = "findings"

// recordFormat is the version of FolderName. Version 1 had the tests, and left the rest to stats.json.
const recordFormat = 2

var fileName = regexp.MustCompile(`^seltzer-(\d{1,9})\.(xml|bin|json)$`)

// Record is a finding with all that it takes to show it again. It lies beside the finding's test.
type Record struct {
	FormatVersion int `json:"format_version"`
	Finding
	Property string  `json:"property"`
	Subject  Subject `json:"program"`
	// Fixed says that the test passed when a run last replayed it.
	Fixed bool `json:"fixed,omitempty"`
}

// Name is the record's file, relative to the output folder.
func (r Record) Name() string { return stemOf(r.Test) + ".json" }

// DriverName is the file, relative to the output folder, that keeps a driver of version 1 for the record's test.
func (r Record) DriverName() string { return stemOf(r.Test) + ".c" }

// OldDriver returns that driver, from there or from where that version left it, if the test needs one.
func (r Record) OldDriver(output string) string {
	if text := driver.OfVersion1(filepath.Join(output, r.DriverName())); text != "" || r.Fingerprint != "" {
		return text
	}
	if text := driver.OfVersion1(filepath.Join(output, driver.FileName)); (&driver.Driver{Text: text}).Request().Function == r.Subject.Function {
		return text
	}
	return ""
}

// Text is the content of that file.
func (r Record) Text(output string) ([]byte, error) {
	r.FormatVersion, r.Subject = recordFormat, r.Subject.StoredIn(output)
	data, err := json.MarshalIndent(r, "", "  ")
	return append(data, '\n'), err
}

func stemOf(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

func numberOf(name string) int {
	match := fileName.FindStringSubmatch(filepath.Base(name))
	if match == nil {
		return 0
	}
	number, _ := strconv.Atoi(match[1])
	return number
}

// LastNumber is the highest that a file among the findings has, whoever wrote it.
func LastNumber(output string) (last int) {
	entries, _ := os.ReadDir(filepath.Join(output, FolderName))
	for _, entry := range entries {
		last = max(last, numberOf(entry.Name()))
	}
	return last
}

// Stem names the files of a finding, without their extension.
func Stem(number int) string { return filepath.Join(FolderName, fmt.Sprint("seltzer-", number)) }

// ReadRecords returns the findings of an output folder, oldest first. One that has no record of its own
// yet has a FormatVersion of 1.
func ReadRecords(output string) []Record {
	entries, _ := os.ReadDir(filepath.Join(output, FolderName))
	last, _ := ReadLastRun(output)
	var records []Record
	for _, entry := range entries {
		test := filepath.Join(FolderName, entry.Name())
		if numberOf(test) == 0 || test != testOf(output, test) {
			continue
		}
		if record, found := readRecord(output, test, last); found {
			records = append(records, record)
		}
	}
	slices.SortFunc(records, func(a, b Record) int { return numberOf(a.Test) - numberOf(b.Test) })
	return records
}

// RecordOf returns the record of a finding's test, in XML or raw.
func RecordOf(path string) (Record, bool) {
	folder := disk.RealPath(filepath.Dir(path))
	output := filepath.Dir(folder)
	last, _ := ReadLastRun(output)
	return readRecord(output, testOf(output, filepath.Join(filepath.Base(folder), filepath.Base(path))), last)
}

// testOf returns the test of the finding that a file belongs to. That of a campaign has only its raw form.
func testOf(output, file string) string {
	if !disk.Exists(filepath.Join(output, stemOf(file)+".xml")) && filepath.Ext(file) != ".xml" {
		return stemOf(file) + ".bin"
	}
	return stemOf(file) + ".xml"
}

// ReadKnown returns the findings of an output folder, of its FolderName, of a stats.json or of one record.
// It leaves out those that are fixed, so that they fail a run if they come back.
func ReadKnown(path string) (known []Finding, err error) {
	files, _ := fs.Glob(os.DirFS(path), "seltzer-*.json")
	inner, _ := fs.Glob(os.DirFS(path), FolderName+"/seltzer-*.json")
	if info, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%s: file not found", path)
	} else if !info.IsDir() {
		files = []string{"."}
	}
	for _, file := range append(files, inner...) {
		var either struct {
			Finding
			Findings *[]Finding `json:"findings"`
			Fixed    bool       `json:"fixed"`
		}
		switch file = filepath.Join(path, file); {
		case !readJSON(file, &either) || either.Findings == nil && either.Kind == "":
			return nil, fmt.Errorf("%s: holds no findings (name a folder of findings, the .json file of one, or a stats.json)", file)
		case either.Findings != nil:
			known = append(known, *either.Findings...)
		case !either.Fixed:
			known = append(known, either.Finding)
		}
	}
	return known, nil
}

func readRecord(output, test string, last LastRun) (record Record, found bool) {
	if readJSON(filepath.Join(output, stemOf(test)+".json"), &record) && record.FormatVersion == recordFormat {
		// The record's place names its files, so that no record can point elsewhere.
		if record.Test = test; record.RawTest != "" {
			record.RawTest = stemOf(test) + ".bin"
		}
		record.Subject = record.Subject.readFrom(output)
		return record, true
	}
	at := slices.IndexFunc(last.Findings, func(f Finding) bool { return f.Test == test })
	if at < 0 {
		return Record{}, false
	}
	return Record{FormatVersion: 1, Finding: last.Findings[at], Property: last.Property, Subject: last.Subject}, true
}

func readJSON(path string, into any) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	data, err := os.ReadFile(path)
	return err == nil && json.Unmarshal(data, into) == nil
}

// LastRun is what stats.json says of the run that last wrote to an output folder.
type LastRun struct {
	Subject  Subject   `json:"program"`
	Property string    `json:"property"`
	Findings []Finding `json:"findings"`
}

// ReadLastRun takes the subject of an older stats.json from its task and its driver.
func ReadLastRun(output string) (LastRun, bool) {
	var stats struct {
		LastRun
		Task      string `json:"task"`
		DataModel string `json:"data_model"`
		Driver    string `json:"driver"`
	}
	if !readJSON(filepath.Join(output, "stats.json"), &stats) {
		return LastRun{}, false
	}
	if len(stats.Subject.Files) > 0 {
		stats.Subject = stats.Subject.readFrom(output)
		return stats.LastRun, true
	}
	var d *driver.Driver
	if text, err := os.ReadFile(filepath.Join(output, driver.FileName)); err == nil && stats.Driver != "" {
		d = &driver.Driver{Text: string(text)}
	}
	stats.Subject = subjectOf(d.Request(), stats.DataModel)
	task, _ := filepath.Abs(stats.Task)
	stats.Subject.Files = []string{task}
	return stats.LastRun, true
}

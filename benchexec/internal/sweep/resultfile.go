package sweep

import (
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"seltzer/fuzz/system/disk"
)

// A ResultFile is what BenchExec recorded of one run set, or of one category of it.
type ResultFile struct {
	path string
	root *etree.Element
}

// ReadResultFile reads one as BenchExec writes it: as XML, which may be compressed.
func ReadResultFile(path string) (*ResultFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var content io.Reader = bufio.NewReader(file)
	switch filepath.Ext(path) {
	case ".bz2":
		content = bzip2.NewReader(content)
	case ".gz":
		content, err = gzip.NewReader(content)
	}
	document := etree.NewDocument()
	if err == nil {
		const largest = 512 << 20
		_, err = document.ReadFrom(io.LimitReader(content, largest))
	}
	if err == nil && document.SelectElement("result") == nil {
		err = errors.New("it has no element result")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: not a result file of BenchExec of at most 512 MiB: %w (name a sweep's folder, or a file such as NAME.results.xml.bz2)", path, err)
	}
	return &ResultFile{path, document.SelectElement("result")}, nil
}

func (f *ResultFile) attribute(name string) string { return f.root.SelectAttrValue(name, "") }

func (f *ResultFile) isOurs() bool { return f.attribute("generator") == generatorName }

// isValidator knows those of Test-Comp.
func (f *ResultFile) isValidator() bool {
	tool := strings.ToLower(f.attribute("toolmodule") + f.attribute("tool"))
	return strings.Contains(tool, "testcov") || strings.Contains(tool, "testcoca")
}

// benchRun is one run of a result file.
type benchRun struct {
	path, property string
	columns        map[string]string
}

func (f *ResultFile) runs() (runs []benchRun) {
	for _, element := range f.root.SelectElements("run") {
		run := benchRun{path: element.SelectAttrValue("name", ""), property: element.SelectAttrValue("properties", ""), columns: map[string]string{}}
		if !filepath.IsAbs(run.path) {
			run.path = filepath.Join(disk.RealPath(filepath.Dir(f.path)), run.path)
		}
		for _, column := range element.SelectElements("column") {
			run.columns[column.SelectAttrValue("title", "")] = html.UnescapeString(column.SelectAttrValue("value", ""))
		}
		runs = append(runs, run)
	}
	return runs
}

// number reads a value with its unit, and is zero for any other.
func number(text string) float64 {
	value, _ := strconv.ParseFloat(strings.TrimRight(text, "%sB "), 64)
	if value >= 0 && value < 1e18 {
		return value
	}
	return 0
}

// share returns the score that a validator's run gives, if the file has a column for it.
func (r benchRun) share(seeksError bool) (float64, bool) {
	if seeksError && r.columns["status"] == "true" {
		return 1, true
	} else if seeksError {
		return 0, true
	}
	for _, title := range slices.Sorted(maps.Keys(r.columns)) {
		if word := strings.ToLower(title); strings.HasPrefix(word, "coverage") || word == "branches_covered" {
			return min(number(r.columns[title])/100, 1), true
		}
	}
	return 0, false
}

package witnesses

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
)

// readMetadata takes metadata.xml out of the list of files and reads it.
func (r *Reader) readMetadata() error {
	isMetadata := func(file suiteFile) bool { return path.Base(file.name) == MetadataName }
	at := slices.IndexFunc(r.files, isMetadata)
	if at < 0 {
		r.Report(MetadataName, "missing: validators refuse the whole suite")
		return nil
	}
	file := r.files[at]
	r.files = slices.DeleteFunc(r.files, isMetadata)
	if file.size > maxPieceSize {
		return fmt.Errorf("%q is larger than the limit of %d MiB for metadata", file.name, maxPieceSize>>20)
	}
	fields := map[string]string{}
	_, err := r.scan(file, func(name string, text []byte) bool {
		fields[name] = string(bytes.TrimSpace(text))
		return true
	})
	if fatal := r.fatal(file, err); fatal != nil {
		return fatal
	}
	if err != nil {
		r.Report(file.name, "validators refuse the whole suite: %v", err)
		return nil
	}
	for _, field := range (Metadata{}).fields() {
		if _, found := fields[field.name]; !found {
			r.Report(file.name, "the element <%s> is missing", field.name)
		}
	}
	r.Metadata = fields
	return nil
}

func (r *Reader) readCase(file suiteFile) (Case, error) {
	test := Case{Name: file.name}
	var oddities []string // only the first of each spelling, as a test may have a million values
	var reported [HexReal + 1]bool
	scanned, err := r.scan(file, func(_ string, text []byte) bool {
		if len(test.Values) == maxValues {
			oddities = append(oddities, fmt.Sprintf("cut: only its first %d inputs are read, which is the limit of a run", maxValues))
			return false
		}
		value := ParseValue(string(text))
		if n := len(test.Values); n == cap(test.Values) {
			// append grows by a quarter, and would leave five times the values as garbage.
			test.Values = append(make([]Value, 0, max(2*n, 8)), test.Values...)
		}
		test.Values = append(test.Values, value)
		if cause := spellingProblems[value.Spelling]; cause != "" && !reported[value.Spelling] {
			reported[value.Spelling] = true
			oddities = append(oddities, fmt.Sprintf("misread: input %d, %.40q, %s", len(test.Values), text, cause))
		}
		return true
	})
	if fatal := r.fatal(file, err); fatal != nil {
		return Case{}, fatal
	}
	if err == nil && scanned.root.Name.Local != "testcase" {
		err = fmt.Errorf("its root element is <%.40s>, not <testcase>", scanned.root.Name.Local)
	}
	if err == nil {
		err = checkHead(scanned.head)
	}
	if err != nil {
		test.Skipped = true
		r.Report(file.name, "skipped: %v", err)
	}
	for _, oddity := range oddities {
		r.Report(file.name, "%s", oddity)
	}
	test.CoversError = slices.Contains(scanned.root.Attr, xml.Attr{Name: xml.Name{Local: "coversError"}, Value: "true"})
	return test, nil
}

// fatal returns nil unless the outcome of a scan ends the reading of the whole suite.
func (r *Reader) fatal(file suiteFile, err error) error {
	if r.closed.Load() {
		return fs.ErrClosed
	}
	if _, pastLimit := errors.AsType[limitError](err); pastLimit {
		return fmt.Errorf("%q: %w", file.name, err)
	}
	return nil
}

var spellingProblems = [HexReal + 1]string{
	Unreadable: "is not a number, so the test ends there",
	HexReal:    "is a hexadecimal float, which TestCoCa cannot read",
}

// checkHead applies the rule by which TestCov tells tests from other XML files.
func checkHead(data []byte) error {
	first, rest, _ := bytes.Cut(data, []byte("\n"))
	switch {
	case bytes.HasPrefix(first, []byte("\xef\xbb\xbf")) || bytes.IndexByte(first, 0) >= 0:
		return errors.New("it must be UTF-8 without a byte order mark")
	case !bytes.HasPrefix(first, []byte("<?xml ")):
		return errors.New("line 1 must be the XML declaration")
	case !bytes.HasPrefix(rest, []byte("<!DOCTYPE testcase ")):
		return errors.New("line 2 must be the testcase DOCTYPE")
	}
	return nil
}

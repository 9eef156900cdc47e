package witnesses

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var errTooDeep = fmt.Errorf("elements are nested deeper than the limit of %d", MaxXMLDepth)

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
	fields := map[string]string{}
	data, err := file.read()
	if err == nil {
		_, err = scanXML(data, func(name, text string) { fields[name] = strings.TrimSpace(text) })
	}
	if errors.Is(err, errTooDeep) {
		return fmt.Errorf("%q: %w", file.name, err)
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
	var root xml.StartElement
	var oddities []string // only the first of each spelling, as a test may have a million values
	var reported [HexReal + 1]bool
	data, err := file.read()
	if err == nil {
		root, err = scanXML(data, func(_, text string) {
			value := ParseValue(text)
			test.Values = append(test.Values, value)
			if cause := spellingProblems[value.Spelling]; cause != "" && !reported[value.Spelling] {
				reported[value.Spelling] = true
				oddities = append(oddities, fmt.Sprintf("misread: input %d, %.40q, %s", len(test.Values), text, cause))
			}
		})
	}
	if errors.Is(err, errTooDeep) {
		return Case{}, fmt.Errorf("%q: %w", file.name, err)
	}
	if err == nil && root.Name.Local != "testcase" {
		err = fmt.Errorf("its root element is <%.40s>, not <testcase>", root.Name.Local)
	}
	if err == nil {
		err = checkHead(data)
	}
	if err != nil {
		test.Skipped = true
		r.Report(file.name, "skipped: %v", err)
	}
	for _, oddity := range oddities {
		r.Report(file.name, "%s", oddity)
	}
	test.CoversError = slices.Contains(root.Attr, xml.Attr{Name: xml.Name{Local: "coversError"}, Value: "true"})
	return test, nil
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

func (f suiteFile) read() ([]byte, error) {
	file, err := f.open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, MaxFileSize))
}

// scanXML streams the name and text of each child of the root element. It expands no entities
// beyond XML's own five, and fetches nothing.
func scanXML(data []byte, child func(name, text string)) (root xml.StartElement, err error) {
	decoder := xml.NewDecoder(transform.NewReader(bytes.NewReader(data), unicode.BOMOverride(transform.Nop)))
	decoder.CharsetReader = decodeCharset
	var text []byte
	for depth := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			if root.Name.Local == "" {
				return root, errors.New("it has no XML element")
			}
			return root, nil
		}
		if err != nil {
			return root, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; depth > MaxXMLDepth {
				return root, errTooDeep
			}
			if depth == 1 {
				if root.Name.Local != "" {
					return root, errors.New("it has two root elements")
				}
				root = token
			}
			text = text[:0]
		case xml.CharData:
			text = append(text, token...)
		case xml.EndElement:
			if depth--; depth == 1 {
				child(token.Name.Local, string(text))
			}
		}
	}
}

func decodeCharset(name string, text io.Reader) (io.Reader, error) {
	if strings.HasPrefix(strings.ToLower(name), "utf") {
		return text, nil // its byte order mark has had it decoded already
	}
	charset, err := ianaindex.IANA.Encoding(name)
	if err != nil || charset == nil {
		return nil, errors.New("unknown encoding")
	}
	return charset.NewDecoder().Reader(text), nil
}

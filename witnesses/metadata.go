package witnesses

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/beevik/etree"
)

const (
	toolName = "Seltzer"

	xmlDeclaration  = `version="1.0" encoding="UTF-8" standalone="no"`
	metadataDoctype = `DOCTYPE test-metadata PUBLIC "+//IDN sosy-lab.org//DTD test-format test-metadata 1.1//EN" ` +
		`"https://sosy-lab.org/test-format/test-metadata-1.1.dtd"`
)

// Metadata says what a suite or a witness is about.
type Metadata struct {
	Version       string // of Seltzer
	Specification string // the text of the property
	ProgramFile   string
	ProgramHash   string // see HashFile
	ILP32         bool
	Created       time.Time
}

// HashFile returns the SHA-256 hash of a file, in hexadecimal.
func HashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}

type field struct{ name, text string }

// fields lists the elements of metadata.xml in the order that its DTD demands.
func (m Metadata) fields() []field {
	return []field{
		{"sourcecodelang", "C"},
		{"producer", strings.TrimSpace(toolName + " " + m.Version)},
		{"specification", strings.TrimSpace(m.Specification)},
		{"programfile", m.ProgramFile},
		{"programhash", m.ProgramHash},
		{"entryfunction", "main"},
		{"architecture", m.architecture()},
		{"creationtime", m.creationTime()},
	}
}

func (m Metadata) architecture() string {
	if m.ILP32 {
		return "32bit"
	}
	return "64bit"
}

func (m Metadata) creationTime() string { return m.Created.UTC().Format(time.RFC3339) }

func (m Metadata) write(w io.Writer) error {
	document := newDocument()
	document.CreateDirective(metadataDoctype)
	root := document.CreateElement("test-metadata")
	for _, field := range m.fields() {
		root.CreateElement(field.name).SetText(field.text)
	}
	return writeDocument(w, document)
}

func newDocument() *etree.Document {
	document := etree.NewDocument()
	document.CreateProcInst("xml", xmlDeclaration)
	return document
}

func writeDocument(w io.Writer, document *etree.Document) error {
	document.Indent(2)
	_, err := document.WriteTo(w)
	return err
}

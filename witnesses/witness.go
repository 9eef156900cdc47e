package witnesses

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strconv"

	"github.com/beevik/etree"
	"github.com/google/uuid"
	"gopkg.in/yaml.v3"
)

// MaxWitnessInputs bounds a witness. At this size its two files take 50 MB and a second to write.
const MaxWitnessInputs = 100_000

// Place is a character in one of the program's files. Line and Column count from 1; a Column of 0
// means that it is not known.
type Place struct {
	File         string
	Line, Column int
}

// Return is one call of an input function on the way to the error.
type Return struct {
	Function string
	// Place is the call's closing parenthesis, and StartLine the line of the function's name.
	Place     Place
	StartLine int
	Value     string // as a test spells it
}

// Witness is one execution that calls the error function, or that has a fault.
type Witness struct {
	Files         []string // the program's
	ErrorFunction string
	// Violated is the invariant that a fault breaks, such as valid-deref. It is empty for an error call.
	Violated string
	Returns  []Return
	Target   Place // the start of the error call, or the fault
}

// WriteWitness writes witness.yml (format 2.0) and witness.graphml (format 1.0) beside the suite.
// The error is ErrOccupied if either name is taken by a file that is not Seltzer's.
func (w *Writer) WriteWitness(witness Witness) error {
	yamlPath, graphPath := filepath.Join(w.dir, YAMLWitnessName), filepath.Join(w.dir, GraphMLWitnessName)
	if err := cmp.Or(checkReplaceable(yamlPath, isOurDocument), checkReplaceable(graphPath, isOurDocument)); err != nil {
		return err
	}
	// A witness answers SV-COMP's question, even where the run was asked for coverage.
	metadata := w.metadata
	metadata.Specification = "CHECK( init(main()), LTL(G " + cmp.Or(witness.Violated, "! call("+witness.ErrorFunction+"())") + ") )"
	hashes := map[string]string{}
	for _, file := range witness.Files {
		hash, err := HashFile(file)
		if err != nil {
			return err
		}
		hashes[file] = hash
	}
	err := writeAtomically(yamlPath, func(out io.Writer) error { return witness.writeYAML(out, metadata, hashes) })
	if err != nil {
		return err
	}
	return writeAtomically(graphPath, func(out io.Writer) error { return witness.writeGraphML(out, metadata) })
}

// constraint compares with a constant, which is all that format 2.0 allows. C has none for the
// special floats, but leaving their call out would give its waypoint to another call.
func (r Return) constraint() string {
	switch r.Value {
	case "nan":
		return `\result != 0.0`
	case "inf":
		return fmt.Sprint(`\result > `, math.MaxFloat64)
	case "-inf":
		return fmt.Sprint(`\result < `, -math.MaxFloat64)
	}
	return `\result == ` + r.Value
}

type yamlEntry struct {
	EntryType string `yaml:"entry_type"`
	Metadata  struct {
		FormatVersion string `yaml:"format_version"`
		UUID          string `yaml:"uuid"`
		CreationTime  string `yaml:"creation_time"`
		Producer      struct {
			Name    string `yaml:"name"`
			Version string `yaml:"version"`
		} `yaml:"producer"`
		Task struct {
			InputFiles      []string          `yaml:"input_files"`
			InputFileHashes map[string]string `yaml:"input_file_hashes"`
			Specification   string            `yaml:"specification"`
			DataModel       string            `yaml:"data_model"`
			Language        string            `yaml:"language"`
		} `yaml:"task"`
	} `yaml:"metadata"`
}

func (w Witness) writeYAML(out io.Writer, metadata Metadata, hashes map[string]string) error {
	entry := yamlEntry{EntryType: "violation_sequence"}
	head, task := &entry.Metadata, &entry.Metadata.Task
	head.FormatVersion, head.UUID, head.CreationTime = "2.0", uuid.NewString(), metadata.creationTime()
	head.Producer.Name, head.Producer.Version = toolName, metadata.Version
	task.InputFiles, task.InputFileHashes, task.Specification = w.Files, hashes, metadata.Specification
	task.DataModel, task.Language = "LP64", "C"
	if metadata.ILP32 {
		task.DataModel = "ILP32"
	}
	buffer := bufio.NewWriter(out)
	encoder := yaml.NewEncoder(buffer)
	encoder.SetIndent(2)
	if err := cmp.Or(encoder.Encode([]yamlEntry{entry}), encoder.Close()); err != nil {
		return err
	}
	// The segments are streamed, which is many times faster. YAML reads Go's quoted strings.
	const segment = "    - segment:\n        - waypoint:\n            type: %s\n            action: follow\n" +
		"            location: {file_name: %q, line: %d%s}\n"
	waypoint := func(kind string, place Place) {
		column := ""
		if place.Column > 0 {
			column = ", column: " + strconv.Itoa(place.Column)
		}
		fmt.Fprintf(buffer, segment, kind, place.File, place.Line, column)
	}
	fmt.Fprintln(buffer, "  content:")
	for _, call := range w.Returns {
		waypoint("function_return", call.Place)
		fmt.Fprintf(buffer, "            constraint: {value: '%s', format: acsl_expression}\n", call.constraint())
	}
	waypoint("target", w.Target)
	return buffer.Flush()
}

func (w Witness) writeGraphML(out io.Writer, metadata Metadata) error {
	document := newDocument()
	root := document.CreateElement("graphml")
	root.CreateAttr("xmlns", "http://graphml.graphdrawing.org/xmlns")
	root.CreateAttr("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
	declare := func(name, kind, owner string) *etree.Element {
		return createElement(root, "key", "id", name, "attr.name", name, "attr.type", kind, "for", owner)
	}
	graph := etree.NewElement("graph")
	graph.CreateAttr("edgedefault", "directed")
	for _, field := range append([]field{{"witness-type", "violation_witness"}}, metadata.fields()...) {
		if field.name != "entryfunction" {
			declare(field.name, "string", "graph")
			addData(graph, field.name, field.text)
		}
	}
	declare("entry", "boolean", "node").CreateElement("default").SetText("false")
	declare("violation", "boolean", "node").CreateElement("default").SetText("false")
	declare("startline", "int", "edge")
	declare("assumption", "string", "edge")
	declare("assumption.resultfunction", "string", "edge")
	root.AddChild(graph)

	state := func(n int) string { return "N" + strconv.Itoa(n) }
	step := func(from, line int) (node, edge *etree.Element) {
		node = createElement(graph, "node", "id", state(from+1))
		edge = createElement(graph, "edge", "source", state(from), "target", state(from+1))
		addData(edge, "startline", strconv.Itoa(line))
		return node, edge
	}
	addData(createElement(graph, "node", "id", state(0)), "entry", "true")
	for i, call := range w.Returns {
		_, edge := step(i, call.StartLine)
		addData(edge, "assumption", call.constraint())
		addData(edge, "assumption.resultfunction", call.Function)
	}
	last, _ := step(len(w.Returns), w.Target.Line)
	addData(last, "violation", "true")
	return writeDocument(out, document)
}

// createElement takes the attributes as pairs of a name and a value.
func createElement(parent *etree.Element, tag string, attributes ...string) *etree.Element {
	element := parent.CreateElement(tag)
	for i := 0; i+1 < len(attributes); i += 2 {
		element.CreateAttr(attributes[i], attributes[i+1])
	}
	return element
}

func addData(parent *etree.Element, key, text string) {
	createElement(parent, "data", "key", key).SetText(text)
}

package task

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"

	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
)

// A real definition has a few hundred bytes, some thirty nodes and four levels.
const (
	maxDefinitionBytes = 256 << 10
	maxNodes           = 20_000 // with every alias expanded
	maxDepth           = 32
)

var formatVersions = []string{"0.1", "1", "1.0", "2", "2.0", "2.1"}

// definition is the part of BenchExec's task-definition format that a test generator needs.
type definition struct {
	FormatVersion string    `yaml:"format_version"`
	InputFiles    yaml.Node `yaml:"input_files"`
	Properties    []struct {
		File string `yaml:"property_file"`
	} `yaml:"properties"`
	Options struct {
		Language  string    `yaml:"language"`
		DataModel yaml.Node `yaml:"data_model"`
	} `yaml:"options"`
	// StrayModel is read only to refuse it: ignored, it would give a suite for the wrong model.
	StrayModel yaml.Node `yaml:"data_model"`
}

func readDefinition(path string) (*Task, error) {
	text, err := textfile.Read(path, maxDefinitionBytes)
	if err != nil {
		return nil, err
	}
	parsed, err := parseDefinition(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	task, err := parsed.task(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return task, nil
}

func parseDefinition(text string) (*definition, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(strings.Map(tidy, text)), &document); err != nil {
		return nil, fmt.Errorf("not valid YAML: %s (indent with spaces, not tabs, and quote values that start with a sign such as *)",
			strings.TrimPrefix(err.Error(), "yaml: "))
	}
	if len(document.Content) == 0 || document.Content[0].Kind != yaml.MappingNode {
		return nil, errors.New("not a task definition (it needs the keys format_version and input_files)")
	}
	nodes := 0
	if err := checkSize(&document, 0, &nodes); err != nil {
		return nil, err
	}
	var parsed definition
	if err := document.Decode(&parsed); err != nil {
		return nil, fmt.Errorf("not a task definition: %s (properties is a list of property_file entries, "+
			"options is a mapping, and no key may repeat)", firstFault(err))
	}
	switch version := strings.TrimSpace(parsed.FormatVersion); {
	case version == "":
		return nil, errors.New("format_version is missing (add the line: format_version: '2.0')")
	case !slices.Contains(formatVersions, version):
		return nil, fmt.Errorf("unknown format_version %q (known: 0.1, 1.0, 2.0 and 2.1)", version)
	}
	return &parsed, nil
}

// tidy replaces what YAML would misread or refuse: the no-break spaces of pasted text, and the
// control characters of a comment that was decoded wrongly. strings.Map itself replaces what is not UTF-8.
func tidy(r rune) rune {
	switch {
	case r == '\u00a0':
		return ' '
	case r > unicode.MaxASCII && unicode.IsControl(r):
		return unicode.ReplacementChar
	}
	return r
}

// firstFault returns yaml's message without the Go types that it names.
func firstFault(err error) string {
	message := err.Error()
	if faults, ok := errors.AsType[*yaml.TypeError](err); ok {
		message = faults.Errors[0]
	}
	if place, _, ok := strings.Cut(message, ": cannot unmarshal"); ok {
		return place + " has the wrong kind of value"
	}
	return message
}

// checkSize follows aliases, so it also refuses a small file that expands without end.
func checkSize(node *yaml.Node, depth int, nodes *int) error {
	*nodes++
	switch {
	case *nodes > maxNodes:
		return fmt.Errorf("more than the limit of %d YAML nodes, with aliases expanded", maxNodes)
	case depth > maxDepth:
		return fmt.Errorf("line %d is nested deeper than the limit of %d levels", node.Line, maxDepth)
	case node.Alias != nil:
		return checkSize(node.Alias, depth+1, nodes)
	}
	for _, child := range node.Content {
		if err := checkSize(child, depth+1, nodes); err != nil {
			return err
		}
	}
	return nil
}

func (d *definition) task(path string) (*Task, error) {
	if language := strings.TrimSpace(d.Options.Language); language != "" && !strings.EqualFold(language, "C") {
		return nil, fmt.Errorf("the language is %q, but only C is supported", language)
	}
	folder := filepath.Dir(path)
	files, err := d.files(folder)
	if err != nil {
		return nil, err
	}
	task := &Task{Path: path, Files: files, DataModel: llvmpass.LP64}
	if !d.StrayModel.IsZero() {
		return nil, fmt.Errorf("line %d: data_model must be indented under options", d.StrayModel.Line)
	}
	if model := d.Options.DataModel; !model.IsZero() {
		if task.DataModel, err = llvmpass.ParseDataModel(cmp.Or(model.Alias, &model).Value); err != nil {
			return nil, fmt.Errorf("line %d: %w", model.Line, err)
		}
	}
	for _, property := range d.Properties {
		task.PropertyFiles = append(task.PropertyFiles, resolve(folder, strings.ReplaceAll(property.File, `\`, "/")))
	}
	return task, nil
}

func (d *definition) files(folder string) ([]string, error) {
	patterns := make([]string, 1)
	if d.InputFiles.Decode(&patterns[0]) != nil && d.InputFiles.Decode(&patterns) != nil {
		return nil, fmt.Errorf("line %d: input_files must be a file name or a list of them", d.InputFiles.Line)
	}
	var files []string
	for _, pattern := range patterns {
		if pattern = strings.TrimSpace(pattern); pattern == "" {
			continue
		}
		matches := listings{}.expand(folder, pattern)
		if len(matches) == 0 && strings.ContainsRune(pattern, unicode.ReplacementChar) {
			return nil, fmt.Errorf("the name of the input file %q is not in UTF-8 (save the task as UTF-8)", pattern)
		}
		if len(matches) == 0 {
			return nil, fmt.Errorf("input file %q not found (paths are relative to the task file)", pattern)
		}
		for _, file := range matches {
			if hasExtension(file, ".h") {
				continue // The files that include it bring it in.
			}
			if err := checkProgram(file); err != nil {
				return nil, fmt.Errorf("input file %q: %w", file, err)
			}
			files = append(files, file)
		}
	}
	if len(files) == 0 {
		return nil, errors.New("input_files names no C file (add a line such as: input_files: 'program.c')")
	}
	return distinct(files), nil
}

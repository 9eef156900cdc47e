package task

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"seltzer/llvmpass/textfile"
)

// maxPropertyBytes leaves room for a licence header above a property's one line.
const maxPropertyBytes = 64 << 10

// Kind is what a property asks for.
type Kind string

// The kinds of property. Conditions and statements are searched as branches are.
const (
	CoverBranches   Kind = "branches"
	CoverConditions Kind = "conditions"
	CoverStatements Kind = "statements"
	CoverError      Kind = "error"
	UnreachCall     Kind = "unreach-call"
)

// DefaultErrorFunction is the error function where a property names none.
const DefaultErrorFunction = "reach_error"

// Property is the goal of a run.
type Property struct {
	Kind Kind
	// ErrorFunction is the function whose call is the error.
	ErrorFunction string
	// Text is the property as the competition spells it.
	Text string
	// Path is the file that it was read from, or empty if it was given by name.
	Path string
}

// SeeksError reports whether the goal is a call of the error function.
func (p Property) SeeksError() bool { return p.Kind == CoverError || p.Kind == UnreachCall }

// LoadProperty returns the property called "branches" or "error", or else the one in that file.
func LoadProperty(nameOrPath string) (Property, error) {
	switch Kind(strings.ToLower(strings.TrimSpace(nameOrPath))) {
	case CoverBranches:
		return coverEdges(CoverBranches, "@DECISIONEDGE"), nil
	case CoverError:
		return coverError(DefaultErrorFunction), nil
	}
	if filepath.Ext(nameOrPath) == "" && !exists(nameOrPath) {
		return Property{}, fmt.Errorf("unknown property %q (give branches, error or a .prp file)", nameOrPath)
	}
	return readProperty(nameOrPath)
}

func readProperty(path string) (Property, error) {
	text, err := textfile.Read(path, maxPropertyBytes)
	if err != nil {
		return Property{}, err
	}
	property, err := parseProperty(text)
	if err != nil {
		return Property{}, fmt.Errorf("%s: %w", path, err)
	}
	property.Path = path
	return property, nil
}

// These match a property from which all spacing has been removed.
var (
	comment     = regexp.MustCompile(`(?m)(#|//).*$`)
	entry       = regexp.MustCompile(`(?i)^(?:COVER|CHECK)\(init\((\w+)\(\)\),`)
	edges       = regexp.MustCompile(`(?i)^FQL\(COVEREDGES\((@\w+)\)\)\)$`)
	coveredCall = regexp.MustCompile(`(?i)^FQL\(COVEREDGES\(@CALL\((\w+)\)\)\)\)$`)
	avoidedCall = regexp.MustCompile(`(?i)^LTL\(G!call\((\w+)\(\)\)\)\)$`)
)

var edgeKinds = map[string]Kind{
	"@DECISIONEDGE":    CoverBranches,
	"@CONDITIONEDGE":   CoverConditions,
	"@BASICBLOCKENTRY": CoverStatements,
}

func parseProperty(text string) (Property, error) {
	words := strings.Fields(comment.ReplaceAllString(text, ""))
	if len(words) == 0 {
		return Property{}, errors.New("the file holds no property (give branches, error or a .prp file)")
	}
	packed := strings.Join(words, "")
	if start := entry.FindStringSubmatch(packed); start != nil {
		if start[1] != "main" {
			return Property{}, fmt.Errorf("the entry function is %s, but only main is supported", start[1])
		}
		if property, ok := parseFormula(packed[len(start[0]):]); ok {
			return property, nil
		}
	}
	return Property{}, fmt.Errorf("unsupported property %.200q (supported: coverage of branches, "+
		"conditions, statements or an error call, and unreach-call)", strings.Join(words, " "))
}

func parseFormula(formula string) (Property, bool) {
	if match := edges.FindStringSubmatch(formula); match != nil {
		selector := strings.ToUpper(match[1])
		kind, known := edgeKinds[selector]
		return coverEdges(kind, selector), known
	}
	if match := coveredCall.FindStringSubmatch(formula); match != nil {
		return coverError(match[1]), true
	}
	if match := avoidedCall.FindStringSubmatch(formula); match != nil {
		text := "CHECK( init(main()), LTL(G ! call(" + match[1] + "())) )"
		return Property{Kind: UnreachCall, ErrorFunction: match[1], Text: text}, true
	}
	return Property{}, false
}

func coverEdges(kind Kind, selector string) Property {
	text := "COVER( init(main()), FQL(COVER EDGES(" + selector + ")) )"
	return Property{Kind: kind, ErrorFunction: DefaultErrorFunction, Text: text}
}

func coverError(function string) Property {
	property := coverEdges(CoverError, "@CALL("+function+")")
	property.ErrorFunction = function
	return property
}

package task

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
)

// maxPropertyBytes leaves room for a licence header above a property's few lines.
const maxPropertyBytes = 64 << 10

// Kind is what a property asks for.
type Kind string

// The kinds of property.
const (
	CoverBranches   Kind = "branches"
	CoverConditions Kind = "conditions"
	CoverStatements Kind = "statements"
	CoverError      Kind = "error"
	UnreachCall     Kind = "unreach-call"
	MemorySafety    Kind = "memory"
	MemoryCleanup   Kind = "cleanup"
	NoOverflow      Kind = "overflow"
	Bugs            Kind = "bugs"
)

// DefaultErrorFunction is the error function where a property names none.
const DefaultErrorFunction = "reach_error"

// Property is the goal of a run.
type Property struct {
	Kind      Kind
	Objective goal.Objective
	// ErrorFunction is the function whose call is the error.
	ErrorFunction string
	// Text is the property as the competition spells it.
	Text string
	// Path is the file that it was read from, or empty if it was given by name.
	Path string

	aim string
}

// properties has every property, with the default error function. A file gives the first whose text it has.
var properties = []Property{
	{Kind: CoverBranches, Objective: goal.Branches, Text: cover("@DECISIONEDGE"), aim: "cover branches"},
	{Kind: CoverConditions, Objective: goal.Conditions, Text: cover("@CONDITIONEDGE"), aim: "cover conditions"},
	{Kind: CoverStatements, Objective: goal.Statements, Text: cover("@BASICBLOCKENTRY"), aim: "cover statements"},
	{Kind: CoverError, Objective: goal.Error, Text: cover("@CALL(reach_error)"), aim: "reach reach_error()"},
	{Kind: UnreachCall, Objective: goal.Error, Text: check("! call(reach_error())"), aim: "reach reach_error()"},
	{Kind: MemorySafety, Objective: goal.Memory, Text: check("valid-free", "valid-deref", "valid-memtrack"), aim: "find a memory fault"},
	{Kind: MemoryCleanup, Objective: goal.Cleanup, Text: check("valid-memcleanup"), aim: "find a block that is not freed"},
	{Kind: NoOverflow, Objective: goal.Overflows, Text: check("! overflow"), aim: "find a signed overflow"},
	{Kind: Bugs, Objective: goal.Bugs, Text: cover("@DECISIONEDGE"), aim: "find bugs"},
}

func cover(edges string) string { return "COVER( init(main()), FQL(COVER EDGES(" + edges + ")) )" }

func check(invariants ...string) string {
	const start, end = "CHECK( init(main()), LTL(G ", ") )"
	return start + strings.Join(invariants, end+"\n"+start) + end
}

// PropertyNames lists what LoadProperty takes in place of a file.
func PropertyNames() []string {
	var names []string
	for _, property := range properties {
		names = append(names, string(property.Kind))
	}
	return names
}

// Aim says in a few words what a run tries to do, such as "cover branches".
func (p Property) Aim() string { return p.aim }

// SeeksError reports whether a run scores by one hit, of the error function or of a fault, and not by coverage.
func (p Property) SeeksError() bool { return p.Objective.FirstHit }

// calling returns a property of the table for another error function.
func (p Property) calling(function string) Property {
	p.ErrorFunction = function
	p.Text = strings.Replace(p.Text, DefaultErrorFunction, function, 1)
	p.aim = strings.Replace(p.aim, DefaultErrorFunction, function, 1)
	return p
}

// LoadProperty returns the property with one of PropertyNames, or else the one in that file.
func LoadProperty(nameOrPath string) (Property, error) {
	if i := slices.Index(PropertyNames(), strings.ToLower(strings.TrimSpace(nameOrPath))); i >= 0 {
		return properties[i].calling(DefaultErrorFunction), nil
	}
	if filepath.Ext(nameOrPath) == "" && !disk.Exists(nameOrPath) {
		return Property{}, fmt.Errorf("unknown property %q (%s)", nameOrPath, propertyAdvice)
	}
	return readProperty(nameOrPath)
}

var propertyAdvice = "give " + strings.Join(PropertyNames(), ", ") + ", or a .prp file of one of these"

func readProperty(path string) (Property, error) {
	text, err := textfile.Read(path, maxPropertyBytes)
	if err != nil {
		return Property{}, err
	}
	property, err := ParseProperty(text)
	if err != nil {
		return Property{}, fmt.Errorf("%s: %w", path, err)
	}
	property.Path = path
	return property, nil
}

var (
	comment = regexp.MustCompile(`(?m)(#|//).*$`)
	// These match a property from which all spacing has been removed.
	entry  = regexp.MustCompile(`(?i)^(?:COVER|CHECK)\(init\((\w+)\(\)\),`)
	callee = regexp.MustCompile(`(?i)[@!]call\((\w+)`)
)

// ParseProperty reads the text of a property.
func ParseProperty(text string) (Property, error) {
	words := strings.Fields(comment.ReplaceAllString(text, ""))
	if len(words) == 0 {
		return Property{}, errors.New("the file holds no property (" + propertyAdvice + ")")
	}
	packed := strings.Join(words, "")
	if start := entry.FindStringSubmatch(packed); start != nil && start[1] != "main" {
		return Property{}, fmt.Errorf("the entry function is %s, but only main is supported", start[1])
	}
	function := DefaultErrorFunction
	if match := callee.FindStringSubmatch(packed); match != nil {
		function = match[1]
	}
	for _, property := range properties {
		if property = property.calling(function); slices.Equal(clauses(property.Text), clauses(packed)) {
			return property, nil
		}
	}
	return Property{}, fmt.Errorf("unsupported property %.200q (%s)", strings.Join(words, " "), propertyAdvice)
}

// clauses is the same for texts that differ only in spacing, case, or the order of their checks.
func clauses(text string) []string {
	packed := strings.ToLower(strings.Join(strings.Fields(text), ""))
	return slices.Sorted(strings.SplitSeq(packed, "check(init"))
}

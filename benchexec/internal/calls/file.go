package calls

import (
	_ "embed"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

//go:embed harness/tests.c
var testsText string

var (
	// definedName finds what a paragraph of testsText defines.
	definedName = regexp.MustCompile(`(?m)^(?:#define|static [\w *]*?) ?\*?(\w+)[(;]`)
	failedLine  = regexp.MustCompile(`(?m)^.*\.c:(\d+): .*(?:, expected |does not hold)`)
	failedTest  = regexp.MustCompile(`(?m)^FAIL (\w+)`)
	resultName  = regexp.MustCompile(`[(& ]result\b`)
)

// File is the text of some tests, without a head.
type File struct {
	Text string
	// checks has the test and the check that start on each line.
	checks map[int]checkOf
	names  map[string]*Checked
}

type checkOf struct {
	test  *Checked
	check string
}

// NewFile puts some tests after a head, which includes the code under test.
func NewFile(head string, tests []*Checked) *File {
	f := &File{checks: map[int]checkOf{}, names: map[string]*Checked{}}
	var body, main strings.Builder
	var plain []*Test
	counts, starts, line := map[string]int{}, map[int]checkOf{}, 0
	write := func(text string) {
		body.WriteString(text + "\n")
		line += 1 + strings.Count(text, "\n")
	}
	for _, test := range tests {
		counts[test.Function]++
		name := fmt.Sprintf("test_%s_%d", test.Function, counts[test.Function])
		f.names[name], plain = test, append(plain, test.Test)
		write("\n/* " + strings.NewReplacer("*/", "* /", "/*", "/ *", "??", "? ?").Replace(test.Purpose) + " */\nstatic void " + name + "(void) {")
		for _, statement := range append(slices.Clone(test.steps), test.callText()) {
			write("    " + statement)
		}
		for _, check := range test.Checks {
			for extra := range 1 + strings.Count(check, "\n") { // Compilers differ on the line of a macro that has several.
				starts[line+extra] = checkOf{test, check}
			}
			write("    " + check)
		}
		for _, statement := range test.Cleanups {
			write("    " + statement)
		}
		write("}")
		fmt.Fprintf(&main, "    passed += RUN(%s);\n", name)
	}
	fmt.Fprintf(&body, "\nint main(void) {\n    int passed = 0;\n%s    fprintf(stderr, \"%%d of %d tests passed\\n\", passed);\n    return passed < %[2]d;\n}\n",
		main.String(), len(tests))
	head += "\n" + neededHelpers(body.String())
	if callbacks := helpersOf(plain); callbacks != "" {
		head += "\n" + callbacks
	}
	for line, check := range starts {
		f.checks[line+strings.Count(head, "\n")+1] = check
	}
	f.Text = head + body.String()
	return f
}

func (c *Checked) callText() string {
	if resultName.MatchString(strings.Join(slices.Concat(c.Checks, c.Cleanups), " ")) || c.callStatement() == c.call+";" {
		return c.callStatement()
	}
	return c.callStatement() + " (void)result;"
}

// neededHelpers leaves out those that nothing uses, of which compilers would warn.
func neededHelpers(body string) (text string) {
	for _, paragraph := range slices.Backward(strings.Split(strings.TrimSpace(testsText), "\n\n")) {
		names := definedName.FindAllStringSubmatch(paragraph, -1)
		if len(names) == 0 || slices.ContainsFunc(names, func(name []string) bool { return strings.Contains(text+body, name[1]) }) {
			text = paragraph + "\n\n" + text
		}
	}
	return strings.TrimSuffix(text, "\n")
}

// Failures reads what a run of the file has written. It returns the tests that failed, each with its checks that did.
func (f *File) Failures(said string) map[*Checked][]string {
	failures := map[*Checked][]string{}
	for _, match := range failedTest.FindAllStringSubmatch(said, -1) {
		if test := f.names[match[1]]; test != nil {
			failures[test] = nil
		}
	}
	for _, match := range failedLine.FindAllStringSubmatch(said, -1) {
		line, _ := strconv.Atoi(match[1])
		if at, isCheck := f.checks[line]; isCheck {
			failures[at.test] = append(failures[at.test], at.check)
		}
	}
	return failures
}

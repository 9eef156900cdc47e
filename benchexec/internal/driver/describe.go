package driver

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass/source"
)

// A driver that the user names, or that an earlier run has left, has only its code to say what it was made for.
var (
	functionCall  = regexp.MustCompile(`\n    ([\pL\pN_]+)\(.*\);\n    return 0;\n}\n$`)
	stdinLimit    = regexp.MustCompile(`(?s)seltzer_fill_stdin\(void\) \{.*?(?:\[|<= |` + sizeFunction + `\()(\d{1,7})[\])]`)
	argumentLimit = regexp.MustCompile(`__VERIFIER_assume\(argc <= 1 \+ (\d{1,2})\)`)
	lengthLimit   = regexp.MustCompile(`(?:if \(size > |__VERIFIER_assume\((?:size|\(unsigned long\)\S+) <= |` + sizeFunction + `\()(\d{1,7})\b`)
)

// Request returns the request that gives such a driver. The driver may be nil.
func (d *Driver) Request() Request {
	if d == nil {
		return Request{}
	}
	r := Request{Stdin: d.number(stdinLimit), Arguments: d.number(argumentLimit), MaxLen: d.number(lengthLimit)}
	if match := callsLine.FindStringSubmatch(d.Text); match != nil {
		r.Function = match[1]
		r.MaxLen, _ = strconv.Atoi(match[2])
	} else if call := functionCall.FindStringSubmatch(d.Text); call != nil && call[1] != renamedMain && includeLine.MatchString(d.Text) {
		r.Function = call[1]
	}
	return r
}

// TakesInput is false for the driver of a function without arguments.
func (d *Driver) TakesInput() bool { return strings.Contains(d.Text, inputPrefix) }

// number returns the greatest number that a pattern captures, or zero.
func (d *Driver) number(pattern *regexp.Regexp) (number int) {
	for _, match := range pattern.FindAllStringSubmatch(d.Text, -1) {
		captured, _ := strconv.Atoi(match[1])
		number = max(number, captured)
	}
	return number
}

// EntryFirst returns a program's files without a driver, and with that one first which defines the function, the harness or main.
func EntryFirst(files []string, function string) []string {
	if len(files) == 1 {
		return files
	}
	texts := map[string]string{}
	for _, file := range files {
		texts[file], _ = textfile.Read(file, source.MaxSize) // The compiler will say what is wrong with it.
	}
	files = slices.DeleteFunc(slices.Clone(files), func(file string) bool { return isDriver(texts[file]) })
	function, _, _ = strings.Cut(function, ",")
	for _, name := range []string{function, harnessEntry, "main"} {
		for i, file := range files {
			if _, defined := findDefinition(texts[file], name); defined && name != "" {
				return slices.Concat([]string{file}, files[:i], files[i+1:])
			}
		}
	}
	return files
}

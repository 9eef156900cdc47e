package driver

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
)

var (
	readsArguments = regexp.MustCompile(`\bargv\s*\[\s*[^\]0\s]|\*\s*\+\+\s*argv|\bargc\s*[<>=!,]|\bgetopt`)
	inclusion      = regexp.MustCompile(`(?m)^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]+)`)
	inputCall      = regexp.MustCompile(`\b` + inputPrefix)
	commentText    = regexp.MustCompile(`(?s)/\*.*?\*/|//[^\n]*`)
)

func (p *program) matches(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(p.Files, func(file string) bool { return pattern.MatchString(commentText.ReplaceAllString(p.texts[file], "")) })
}

// ReadsValues reports whether a program itself calls __VERIFIER_nondet_ functions, in its files or in its own
// headers. It goes by the text, since the answer decides how the program is compiled.
func ReadsValues(src llvmpass.Source) bool {
	// Matching comments takes too long in a large file, where a mention is all but sure to be a call.
	const largeFile = 256 << 10
	seen := map[string]bool{}
	for files := slices.Clone(src.Files); len(files) > 0; files = files[1:] {
		text, err := textfile.Read(files[0], source.MaxSize)
		if err != nil || isDriver(text) {
			continue
		}
		if strings.Contains(text, inputPrefix) && (len(text) > largeFile || inputCall.MatchString(commentText.ReplaceAllString(text, ""))) {
			return true
		}
		for line := range strings.Lines(text) {
			if !strings.Contains(line, "include") {
				continue
			}
			for _, header := range headersOf(line, append([]string{filepath.Dir(files[0])}, src.Includes...)) {
				if !seen[header] {
					seen[header], files = true, append(files, header)
				}
			}
		}
	}
	return false
}

// headersOf returns the files that a line may include.
func headersOf(line string, folders []string) (paths []string) {
	if match := inclusion.FindStringSubmatch(line); match != nil {
		for _, folder := range folders {
			paths = append(paths, filepath.Join(folder, match[1]))
		}
	}
	return paths
}

// IsNeeded reports whether the user has asked for a driver, or names a harness.
func IsNeeded(request Request, src llvmpass.Source) bool {
	p, err := readProgram(llvmpass.Driver{Source: src})
	return request.namesInputs() || err == nil && (p.mentions(harnessEntry) || p.usesKLEE() || p.mentions(source.DriverSignature))
}

package llvmpass

import (
	"bytes"
	"regexp"
)

var (
	noArguments = regexp.MustCompile(`^\s*\(\s*\)`)
	// notBeforeCall ends the text before a longer name, or before a declaration.
	notBeforeCall = regexp.MustCompile(`(\w|void\s+)$`)
)

// hasOddAbort reports whether some call of abort is not spelled "abort();", which alone makes TestCov save coverage.
func hasOddAbort(units [][]byte) bool {
	const lookBack = 16
	for _, text := range units {
		for before, after, found := bytes.Cut(text, []byte("abort")); found; before, after, found = bytes.Cut(after, []byte("abort")) {
			if !bytes.HasPrefix(after, []byte("();")) && noArguments.Match(after) && !notBeforeCall.Match(before[max(len(before)-lookBack, 0):]) {
				return true
			}
		}
	}
	return false
}

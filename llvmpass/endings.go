package llvmpass

import (
	"bytes"
	"regexp"
)

var (
	noArguments     = regexp.MustCompile(`^\s*\(\s*\)`)
	beforePlainCall = regexp.MustCompile(`[\s;{}]$`)
	// notBeforeCall ends the text before a longer name, or before a declaration.
	notBeforeCall = regexp.MustCompile(`(\w|void\s+)$`)
)

// hasOddAbort reports whether some call of abort is not spelled "abort();", which alone makes TestCov save coverage.
func hasOddAbort(units [][]byte) bool {
	const lookBack = 16
	for _, text := range units {
		for before, after, found := bytes.Cut(text, []byte("abort")); found; before, after, found = bytes.Cut(after, []byte("abort")) {
			if recent := before[max(len(before)-lookBack, 0):]; noArguments.Match(after) && !notBeforeCall.Match(recent) &&
				(!bytes.HasPrefix(after, []byte("();")) || !beforePlainCall.Match(recent)) {
				return true
			}
		}
	}
	return false
}

package llvmpass

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// checkStubs refuses the undefined symbols that a strict program has not asked for. The pass has dropped
// the code that is never called, so the program can reach each of them.
func (s Source) checkStubs(undefined []string) error {
	missing := slices.DeleteFunc(slices.Sorted(slices.Values(undefined)), s.mayStub)
	if len(missing) == 0 {
		return nil
	}
	return &ProgramError{Err: fmt.Errorf("the program uses but does not define %s (add the file that defines each, or its library with -l; "+
		"or have it give 0, as with --stub %s)", strings.Join(missing, ", "), missing[0])}
}

func (s Source) mayStub(symbol string) bool {
	return !s.Strict || strings.HasPrefix(symbol, "__VERIFIER_") || slices.ContainsFunc(s.Stubs, func(pattern string) bool {
		matches, _ := path.Match(pattern, symbol)
		return matches
	})
}

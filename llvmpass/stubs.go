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
	missing := slices.DeleteFunc(slices.Sorted(slices.Values(undefined)), s.MayStub)
	if len(missing) == 0 {
		return nil
	}
	pattern := missing[0]
	for i, symbol := range missing {
		missing[i] = Demangle(symbol)
	}
	if s.Project != nil {
		return &ProgramError{Err: fmt.Errorf("%s uses %s, for which no source or library is left (build all of it again with seltzer cc)",
			s.Name(), strings.Join(missing, ", "))}
	}
	return &ProgramError{Err: fmt.Errorf("the program uses but does not define %s (add the file that defines each, or its library with -l; "+
		"or have it give 0, as with --stub %s)", strings.Join(missing, ", "), pattern)}
}

// IsSanitizerInterface reports whether a symbol is one by which a program talks to a sanitizer or to libFuzzer.
func IsSanitizerInterface(symbol string) bool { return sanitizerInterface.MatchString(symbol) }

var sanitizerInterface = oneOf(`__([alm]san|sanitizer)_\w+ LLVMFuzzerMutate`)

// MayStub reports whether a symbol that nothing defines is to give 0.
func (s Source) MayStub(symbol string) bool {
	return !s.Strict || IsSanitizerInterface(symbol) || strings.HasPrefix(symbol, "__VERIFIER_") || slices.ContainsFunc(s.Stubs, func(pattern string) bool {
		matches, _ := path.Match(pattern, symbol)
		return matches
	})
}

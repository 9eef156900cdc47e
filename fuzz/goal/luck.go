package goal

import "strings"

// Luck says why a test may cover other goals in another replay. It is zero for a test that repeats.
type Luck uint8

// The kinds of luck, as bits. The runtime uses the same number for ChangingFile.
const (
	Uninitialised Luck = 1 << iota // it branches on memory that the program never wrote
	Scattered                      // it is such a test with other sizes, in the hope of other garbage
	ChangingFile                   // it reads a file whose content changes, such as /proc/stat
)

// String completes the sentence "The test ...".
func (l Luck) String() string {
	var reasons []string
	for bit, reason := range []string{"reads uninitialised memory", "tries other sizes for other garbage", "reads a file that changes"} {
		if l>>bit&1 != 0 {
			reasons = append(reasons, reason)
		}
	}
	return strings.Join(reasons, " and ")
}

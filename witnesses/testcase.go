package witnesses

import (
	"io"

	"seltzer/fuzz/goal"
)

const testcaseHead = "<?xml " + xmlDeclaration + "?>\n" +
	`<!DOCTYPE testcase PUBLIC "+//IDN sosy-lab.org//DTD test-format testcase 1.1//EN" ` +
	`"https://sosy-lab.org/test-format/testcase-1.1.dtd">` + "\n"

// WriteTest streams the test's XML. A tree of a million elements would take seconds to build, and
// numbers need no escaping.
func WriteTest(w io.Writer, t goal.Test) error {
	const chunkSize = 64 << 10
	chunk := []byte(testcaseHead + luckComment(t.Luck) + "<testcase")
	if t.ReachesError {
		chunk = append(chunk, ` coversError="true"`...)
	}
	chunk = append(chunk, ">\n"...)
	for text := range texts(t.Input) {
		chunk = append(append(append(chunk, "<input>"...), text...), "</input>\n"...)
		if len(chunk) >= chunkSize {
			if _, err := w.Write(chunk); err != nil {
				return err
			}
			chunk = chunk[:0]
		}
	}
	_, err := w.Write(append(chunk, "</testcase>\n"...))
	return err
}

// luckComment says why a test may not repeat itself. It has a line of its own, before the root element.
func luckComment(luck goal.Luck) string {
	if luck == 0 {
		return ""
	}
	return "<!-- This test rests on luck: it " + luck.String() + ". -->\n"
}

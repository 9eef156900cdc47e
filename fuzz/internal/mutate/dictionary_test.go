package mutate

import (
	"math/rand/v2"
	"strings"
	"testing"

	"seltzer/fuzz/target"
)

// drawCounts returns how often each word comes up in 6,000 draws.
func drawCounts(literals []string, given ...[]byte) map[string]int {
	var raw [][]byte
	for _, literal := range literals {
		raw = append(raw, []byte(literal+"\x00"))
	}
	counts := map[string]int{}
	for _, word := range newDictionary(raw, given).draw(make([][]byte, 6000), rand.New(rand.NewPCG(1, 0))) {
		counts[string(word)]++
	}
	return counts
}

func TestTheDictionaryHasKeywordsSignaturesAndExamplesOfFormats(t *testing.T) {
	long, table := strings.Repeat("x", 100), strings.Repeat("\x01\x80", longestSignature)
	counts := drawCounts([]string{"while", "\x89PNG", "speed=%3d %s", "if\x00else\x00otherwise", "+", long, table}, []byte("given"))
	for _, word := range []string{"while", "\x89PNG", "PNG", "speed=1 a", "speed", "if", "else", "otherwise", long[:target.LongestWord], "given"} {
		if counts[word] == 0 {
			t.Errorf("%q is never drawn", word)
		}
		delete(counts, word)
	}
	if len(counts) > 0 {
		t.Errorf("these are drawn too: %#v", counts)
	}
}

func TestKeywordsDoNotDrownInMessages(t *testing.T) {
	literals := []string{"select"}
	for i := range 500 {
		literals = append(literals, "cannot open "+strings.Repeat("z", i%50)+string(rune('a'+i/50)))
	}
	if count := drawCounts(literals)["select"]; count < 2000 {
		t.Errorf("the one keyword comes up %d times", count)
	}
}

func TestAProgramWithoutLiteralsGivesNoWords(t *testing.T) {
	if counts := drawCounts(nil); len(counts) > 0 {
		t.Errorf("drew %v", counts)
	}
}

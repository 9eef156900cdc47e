package mutate

import (
	"bytes"
	"math/rand/v2"
	"regexp"

	"seltzer/fuzz/target"
)

var (
	namePattern = regexp.MustCompile(`[A-Za-z_][A-Za-z0-9_]+`)
	// A format becomes an example of what it prints, since programs often read what they write.
	numberConversion = regexp.MustCompile(`%[-+#0-9.*]*[hlzj]*[diuxXfg]`)
	otherConversion  = regexp.MustCompile(`%[-+#0-9.*]*[A-Za-z]`)
)

// Binary literals longer than this are tables, and not signatures.
const longestSignature = 16

// dictionary holds the words to write into texts. Each of its shelves is drawn from equally often, so the
// few keywords of a program do not drown in the words of its messages.
type dictionary struct {
	shelves [][][]byte
}

func newDictionary(literals, given [][]byte) *dictionary {
	var words, phrases, names [][]byte
	seen := map[string]bool{}
	add := func(shelf *[][]byte, word []byte) {
		if word = word[:min(len(word), target.LongestWord)]; len(word) > 1 && !seen[string(word)] {
			seen[string(word)] = true
			*shelf = append(*shelf, word)
		}
	}
	var sentences [][]byte
	for _, literal := range literals {
		literal = bytes.TrimSuffix(literal, []byte{0})
		switch {
		case !isText(literal) && len(literal) <= longestSignature:
			add(&words, literal)
			sentences = append(sentences, literal) // It may also be a list of words, each with its terminator.
		case bytes.ContainsAny(bytes.TrimSpace(literal), " %\x00\n"):
			sentences = append(sentences, literal)
		case isText(literal):
			add(&words, literal)
		}
	}
	for _, sentence := range sentences {
		example := otherConversion.ReplaceAll(numberConversion.ReplaceAll(sentence, []byte("1")), []byte("a"))
		if isText(example) {
			add(&phrases, example)
		}
		for _, name := range namePattern.FindAll(example, -1) {
			add(&names, name)
		}
	}
	d := &dictionary{}
	for _, shelf := range [][][]byte{given, given, words, words, names, phrases} {
		if len(shelf) > 0 {
			d.shelves = append(d.shelves, shelf)
		}
	}
	return d
}

func isText(literal []byte) bool {
	return !bytes.ContainsFunc(literal, func(r rune) bool { return r > '~' || r < ' ' && (r < '\t' || r > '\r') })
}

// draw fills words with some of the dictionary's.
func (d *dictionary) draw(words [][]byte, random *rand.Rand) [][]byte {
	if len(d.shelves) == 0 {
		return nil
	}
	for i := range words {
		shelf := d.shelves[random.IntN(len(d.shelves))]
		words[i] = shelf[random.IntN(len(shelf))]
	}
	return words
}

package task

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"seltzer/fuzz/system/textfile"
)

const maxDictionaryBytes = 16 << 20

// A word may have a name, and the name a level: keyword@2="if".
var dictionaryLine = regexp.MustCompile(`^(?:[^"=]*=?\s*)"(.*)"$`)

// ReadDictionary reads words in the format of AFL and libFuzzer.
func ReadDictionary(path string) ([][]byte, error) {
	text, err := textfile.Read(path, maxDictionaryBytes)
	if err != nil {
		return nil, err
	}
	var words [][]byte
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		word, err := parseWord(line)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %.60q: %w", path, i+1, line, err)
		}
		if len(word) > 0 {
			words = append(words, word)
		}
	}
	if len(words) == 0 {
		return nil, fmt.Errorf(`%s: the dictionary has no words (write one on each line, as "word" or name="word")`, path)
	}
	return words, nil
}

func parseWord(line string) ([]byte, error) {
	match := dictionaryLine.FindStringSubmatch(line)
	if match == nil {
		return nil, errors.New(`not a word of a dictionary (write "word" or name="word", in straight quotes and alone on its line)`)
	}
	var word []byte
	for rest := match[1]; rest != ""; {
		char, length := rest[0], 1
		switch {
		case strings.HasPrefix(rest, `\\`), strings.HasPrefix(rest, `\"`):
			char, length = rest[1], 2
		case char == '\\':
			number, err := strconv.ParseUint(rest[min(2, len(rest)):min(4, len(rest))], 16, 8)
			if err != nil || len(rest) < 4 || rest[1] != 'x' {
				return nil, errors.New(`unknown escape (write \\, \" or \xNN)`)
			}
			char, length = byte(number), 4
		}
		word, rest = append(word, char), rest[length:]
	}
	return word, nil
}

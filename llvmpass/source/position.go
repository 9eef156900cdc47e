package source

import (
	"fmt"
	"sort"
	"strconv"
	"strings"
)

// lineMarker returns a directive that makes the next line the first of the file at path.
func lineMarker(path string) string {
	var name strings.Builder
	for _, char := range []byte(path) {
		if char < ' ' || char > '~' || char == '"' || char == '\\' {
			fmt.Fprintf(&name, `\%03o`, char)
		} else {
			name.WriteByte(char)
		}
	}
	return `#line 1 "` + name.String() + "\"\n"
}

// origin says that the text after line start of a unit comes from a file, from its given line on.
type origin struct {
	start int
	file  string
	line  int
}

// locator finds the tokens of a unit in the user's files.
type locator struct {
	unit    *Unit
	origins []origin
	// columns has the column in the user's file of each token on an aligned line, by its offset.
	columns map[int]int
}

// Locate returns the place in the user's files of token i of Tokens(u.Text()).
// It is not safe for concurrent use.
func (u *Unit) Locate(i int) (file string, line, column int) {
	if u.locator == nil {
		u.locator = newLocator(u)
	}
	return u.locator.locate(u.code.tokenAt(u.code.tokens[i]))
}

func newLocator(unit *Unit) *locator {
	origins := []origin{{0, unit.file, 1}}
	var markers []Token
	if unit.expanded() {
		markers = unit.code.tokensAt(unit.code.directives)
	}
	for _, marker := range markers {
		words := Tokens(marker.Text[1:])
		if len(words) < 2 {
			continue
		}
		line, lineErr := strconv.Atoi(words[0].Text)
		file, fileErr := strconv.Unquote(words[1].Text)
		if lineErr != nil || fileErr != nil {
			continue
		}
		if file == unit.path {
			file = unit.file
		}
		origins = append(origins, origin{marker.Line, file, line})
	}
	return &locator{unit: unit, origins: origins, columns: map[int]int{}}
}

func (l *locator) locate(token Token) (file string, line, column int) {
	from := l.origins[sort.Search(len(l.origins), func(i int) bool { return l.origins[i].start >= token.Line })-1]
	file, line = from.file, from.line+token.Line-from.start-1
	if !l.unit.expanded() || file != l.unit.file {
		return file, line, token.Column
	}
	if _, ok := l.columns[token.Offset]; !ok {
		l.align(l.unit.code.onLine(token.Line), l.unit.written.onLine(line))
	}
	return file, line, l.columns[token.Offset]
}

// align undoes the preprocessor's changes to a line. Where it has a word as often after preprocessing
// as before, the occurrences pair up in order. Other words came from macros, and go to its start.
func (l *locator) align(expanded, written []Token) {
	before := byText(written)
	for text, after := range byText(expanded) {
		for i, token := range after {
			switch {
			case len(after) == len(before[text]):
				l.columns[token.Offset] = before[text][i].Column
			case len(written) > 0:
				l.columns[token.Offset] = written[0].Column
			default:
				l.columns[token.Offset] = 1
			}
		}
	}
}

func byText(tokens []Token) map[string][]Token {
	groups := map[string][]Token{}
	for _, token := range tokens {
		groups[token.Text] = append(groups[token.Text], token)
	}
	return groups
}

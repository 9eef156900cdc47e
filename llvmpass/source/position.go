package source

import (
	"fmt"
	"slices"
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
	// columns has the column in the user's file of each token that was found there, by its offset.
	columns map[int]int
	aligned map[int]bool // the lines of the unit whose tokens were looked for
}

// Locate returns the place in the user's files of token i of Tokens(u.Text()).
// It is not safe for concurrent use.
func (u *Unit) Locate(i int) (file string, line, column int) {
	if u.locator == nil {
		u.locator = newLocator(u)
	}
	return u.locator.locate(u.tokens[i])
}

func newLocator(unit *Unit) *locator {
	origins := []origin{{0, unit.file, 1}}
	for _, marker := range unit.markers {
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
	return &locator{unit: unit, origins: origins, columns: map[int]int{}, aligned: map[int]bool{}}
}

func (l *locator) locate(token Token) (file string, line, column int) {
	from := l.origins[sort.Search(len(l.origins), func(i int) bool { return l.origins[i].start >= token.Line })-1]
	file, line = from.file, from.line+token.Line-from.start-1
	if !l.unit.expanded() || file != l.unit.file {
		return file, line, token.Column
	}
	written := onLine(l.unit.written, line)
	if !l.aligned[token.Line] {
		l.aligned[token.Line] = true
		l.align(onLine(l.unit.tokens, token.Line), written)
	}
	if found, ok := l.columns[token.Offset]; ok {
		return file, line, found
	}
	if len(written) > 0 {
		return file, line, written[0].Column // it came from a macro
	}
	return file, line, token.Column
}

// align undoes the preprocessor's changes of spacing. Where a line has a word as often after
// preprocessing as before, its occurrences pair up in order.
func (l *locator) align(expanded, written []Token) {
	before := byText(written)
	for text, after := range byText(expanded) {
		if len(after) == len(before[text]) {
			for i, token := range after {
				l.columns[token.Offset] = before[text][i].Column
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

func onLine(tokens []Token, line int) []Token {
	byLine := func(token Token, line int) int { return token.Line - line }
	first, _ := slices.BinarySearchFunc(tokens, line, byLine)
	end, _ := slices.BinarySearchFunc(tokens, line+1, byLine)
	return tokens[first:end]
}

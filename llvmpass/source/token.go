package source

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Token is a C token, at its place in the text that it was read from.
type Token struct {
	Text string
	// Offset counts bytes from 0. Line and Column count from 1, the column in bytes.
	Offset, Line, Column int
}

// Tokens splits C text into tokens, and leaves out comments and preprocessor directives.
// It accepts any text of up to MaxSize bytes; a literal that is not closed ends with its line.
func Tokens(text string) []Token {
	s := scan(text)
	return s.tokensAt(s.tokens)
}

// span is a token in a fifth of the memory: a program can have millions.
type span struct{ start, end int32 }

// scanned is a text with the places of its tokens, its directives and its lines.
type scanned struct {
	text               string
	tokens, directives []span
	lineStarts         []int32
}

// bytesPerToken is under the mean of dense generated code, so that the tokens are seldom copied.
const bytesPerToken = 2

func scan(text string) *scanned {
	s := &scanned{text: text, tokens: make([]span, 0, len(text)/bytesPerToken+1)}
	firstInLine := true
	for at := 0; at < len(text); {
		start := int32(at)
		switch char := text[at]; {
		case char <= ' ':
			at++
			firstInLine = firstInLine || char == '\n'
		case spaceLength(text[at:]) > 0:
			at += spaceLength(text[at:])
		case char == '/' && startsComment(text[at:]):
			at += commentLength(text[at:])
		case char == '#' && firstInLine:
			at += directiveLength(text[at:])
			s.directives = append(s.directives, span{start, int32(at)})
		default:
			at += tokenLength(text[at:])
			s.tokens = append(s.tokens, span{start, int32(at)})
			firstInLine = false
		}
	}
	start := 0
	for line := range strings.Lines(text) {
		s.lineStarts = append(s.lineStarts, int32(start))
		start += len(line)
	}
	return s
}

func (s *scanned) textAt(at span) string { return s.text[at.start:at.end] }

func (s *scanned) tokenAt(at span) Token {
	line, _ := slices.BinarySearch(s.lineStarts, at.start+1)
	return Token{s.textAt(at), int(at.start), line, int(at.start-s.lineStarts[line-1]) + 1}
}

func (s *scanned) tokensAt(spans []span) []Token {
	tokens := make([]Token, len(spans))
	for i, at := range spans {
		tokens[i] = s.tokenAt(at)
	}
	return tokens
}

// onLine returns the tokens that start on a line.
func (s *scanned) onLine(line int) []Token {
	byLine := func(at span, line int) int { return s.tokenAt(at).Line - line }
	first, _ := slices.BinarySearchFunc(s.tokens, line, byLine)
	end, _ := slices.BinarySearchFunc(s.tokens, line+1, byLine)
	return s.tokensAt(s.tokens[first:end])
}

func startsComment(text string) bool {
	return strings.HasPrefix(text, "//") || strings.HasPrefix(text, "/*")
}

func commentLength(text string) int {
	if text[1] == '*' {
		if end := strings.Index(text[2:], "*/"); end >= 0 {
			return end + len("/**/")
		}
		return len(text)
	}
	length := 2
	for length < len(text) && !endsLine(text, length) {
		length++
	}
	return length
}

func endsLine(text string, at int) bool { return text[at] == '\n' && text[at-1] != '\\' }

func directiveLength(text string) int {
	length := 1
	for length < len(text) && !endsLine(text, length) {
		if rest := text[length:]; startsComment(rest) {
			length += commentLength(rest)
		} else {
			length += tokenLength(rest)
		}
	}
	return length
}

func tokenLength(text string) int {
	switch char := text[0]; {
	case char == '"' || char == '\'':
		return literalLength(text)
	case isDigit(char) || char == '.' && len(text) > 1 && isDigit(text[1]):
		return numberLength(text)
	case isLetter(char):
		length := 1
		for length < len(text) && (isLetter(text[length]) || isDigit(text[length])) && spaceLength(text[length:]) == 0 {
			length++
		}
		return length
	}
	switch text[:min(3, len(text))] {
	case "<<=", ">>=", "...":
		return 3
	}
	switch text[:min(2, len(text))] {
	case "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||",
		"+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=":
		return 2
	}
	return 1
}

func literalLength(text string) int {
	for at := 1; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case '\n':
			return at
		case text[0]:
			return at + 1
		}
	}
	return len(text)
}

func numberLength(text string) int {
	for at := 1; at < len(text); at++ {
		char := text[at]
		signsExponent := (char == '+' || char == '-') && strings.IndexByte("eEpP", text[at-1]) >= 0
		if !isDigit(char) && !isLetter(char) && char != '.' && !signsExponent {
			return at
		}
	}
	return len(text)
}

// spaceLength is that of a space beyond ASCII, such as a no-break space, which clang takes for any other.
func spaceLength(text string) int {
	if text[0] < utf8.RuneSelf {
		return 0
	}
	if char, length := utf8.DecodeRuneInString(text); unicode.IsSpace(char) {
		return length
	}
	return 0
}

func isDigit(char byte) bool { return '0' <= char && char <= '9' }

func isLetter(char byte) bool {
	return 'a' <= char && char <= 'z' || 'A' <= char && char <= 'Z' || char == '_' || char == '$' || char >= 0x80
}

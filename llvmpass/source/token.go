package source

import "strings"

// Token is a C token, at its place in the text that it was read from.
type Token struct {
	Text string
	// Offset counts bytes from 0. Line and Column count from 1, the column in bytes.
	Offset, Line, Column int
}

func (t Token) end() int { return t.Offset + len(t.Text) }

// Tokens splits C text into tokens, and leaves out comments and preprocessor directives.
// It accepts any text; a literal that is not closed ends with its line.
func Tokens(text string) []Token {
	tokens, _ := scan(text)
	return tokens
}

// bytesPerToken is a little under the mean of dense generated code, so that tokens are seldom copied.
const bytesPerToken = 3

// scan returns the tokens of text, and its directives as one token each.
func scan(text string) (tokens, directives []Token) {
	tokens = make([]Token, 0, len(text)/bytesPerToken+1)
	line, lineStart, firstInLine := 1, 0, true
	for at := 0; at < len(text); {
		start := at
		switch char := text[at]; {
		case char == '\n':
			at++
			line, lineStart, firstInLine = line+1, at, true
			continue
		case char <= ' ':
			at++
			continue
		case char == '/' && startsComment(text[at:]):
			at += commentLength(text[at:])
		case char == '#' && firstInLine:
			at += directiveLength(text[at:])
			directives = append(directives, Token{text[start:at], start, line, start - lineStart + 1})
		default:
			at += tokenLength(text[at:])
			tokens = append(tokens, Token{text[start:at], start, line, start - lineStart + 1})
			firstInLine = false
			if char != '"' && char != '\'' {
				continue
			}
		}
		if last := strings.LastIndexByte(text[start:at], '\n'); last >= 0 {
			line, lineStart = line+strings.Count(text[start:at], "\n"), start+last+1
		}
	}
	return tokens, directives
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
		for length < len(text) && (isLetter(text[length]) || isDigit(text[length])) {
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

func isDigit(char byte) bool { return '0' <= char && char <= '9' }

func isLetter(char byte) bool {
	return 'a' <= char && char <= 'z' || 'A' <= char && char <= 'Z' || char == '_' || char == '$' || char >= 0x80
}

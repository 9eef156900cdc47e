package source

// Function is a definition in C text. Its numbers are indices of tokens.
type Function struct {
	// Name is empty where it cannot be told.
	Name string
	// List and ListEnd are the parentheses around the parameters, and Open and Close the braces around the body.
	List, ListEnd, Open, Close int
}

// Outline returns the tokens of C text, and the functions that it defines. The text need not be preprocessed,
// and so may have brackets that do not pair.
func Outline(text string) ([]Token, []Function) {
	s := scan(text)
	p := pairBrackets(s)
	return s.tokensAt(s.tokens), p.functions()
}

// paired is a text whose brackets are paired. Its methods take and return indices of tokens.
type paired struct {
	code    *scanned
	tokens  []span
	closers []int32 // for each opening bracket, its closing one; for other tokens, themselves
	// unpaired is a bracket that has no partner, or -1.
	unpaired int
}

var openers = map[string]string{")": "(", "]": "[", "}": "{"}

func pairBrackets(code *scanned) paired {
	p := paired{code: code, tokens: code.tokens, closers: make([]int32, len(code.tokens)), unpaired: -1}
	var open []int
	for i := range p.tokens {
		p.closers[i] = int32(i)
		switch text := p.text(i); text {
		case "(", "[", "{":
			open = append(open, i)
		case ")", "]", "}":
			if p.unpaired < 0 && (len(open) == 0 || p.text(open[len(open)-1]) != openers[text]) {
				p.unpaired = i
			}
			for text == "}" && len(open) > 0 && p.text(open[len(open)-1]) != "{" {
				open = open[:len(open)-1]
			}
			if last := len(open) - 1; last >= 0 && p.text(open[last]) == openers[text] {
				p.closers[open[last]], open = int32(i), open[:last]
			}
		}
	}
	if p.unpaired < 0 && len(open) > 0 {
		p.unpaired = open[len(open)-1]
	}
	return p
}

// text is empty past the last token.
func (p *paired) text(i int) string {
	if i >= len(p.tokens) {
		return ""
	}
	return p.code.textAt(p.tokens[i])
}

// skip steps over one token, or over a pair of brackets with all that is in them.
func (p *paired) skip(i int) int {
	if i >= len(p.tokens) {
		return len(p.tokens)
	}
	return int(p.closers[i]) + 1
}

func (p *paired) functions() (all []Function) {
	// previous is the first token of the last piece of the declaration, attributes aside. It is
	// empty at the start of one, which is also where the body of a K&R definition stands.
	previous, initialized := "", false
	// The last head before a body is the function's, since macros come first. In K&R style, others may follow it.
	var head, oldHead Function
	for i := 0; i < len(p.tokens); {
		switch text := p.text(i); {
		case isAttribute(text):
			i = p.skip(i + 1)
		case text == "{" && previous == `"C"`:
			previous, i = "", i+1
		case text == "{" && !initialized && (previous == "" || previous == "(" || previous == "["):
			if previous == "" {
				head = oldHead
			}
			head.Open, head.Close = i, p.skip(i)-1
			all = append(all, head)
			previous, head, oldHead, i = "", Function{}, Function{}, p.skip(i)
		case text == ";":
			previous, initialized, head, i = "", false, Function{}, i+1
		default:
			if text == "(" && previous != "" && previous != "(" {
				if head = p.head(i); IsName(p.text(p.skip(i))) && !isAttribute(p.text(p.skip(i))) {
					oldHead = head
				}
			}
			previous, initialized, i = text, initialized || text == "=", p.skip(i)
		}
	}
	return all
}

// head reads a declarator around the parenthesis at i, as in f(int), (f)(int) or (*f(int))(char).
func (p *paired) head(i int) Function {
	name, list, end := i-1, i, p.skip(i)
	if p.text(end) == "(" || p.text(i+1) == "*" || isTypeWord(p.text(name)) {
		name, list = end-2, end
		for at := i + 1; at < end; at++ {
			if isAttribute(p.text(at)) {
				at = p.skip(at+1) - 1
			} else if IsName(p.text(at)) && p.text(at+1) == "(" && p.text(at+2) != "*" {
				name, list = at, at+1
				break
			}
		}
	}
	if p.text(list) != "(" || !IsName(p.text(name)) || isStatementWord(p.text(name)) {
		return Function{}
	}
	return Function{Name: p.text(name), List: list, ListEnd: p.skip(list) - 1}
}

// IsName reports whether a token is an identifier or a keyword.
func IsName(token string) bool { return token != "" && isLetter(token[0]) }

// isStatementWord is for the rest of a body whose brace is not paired.
func isStatementWord(text string) bool {
	return text == "if" || text == "while" || text == "for" || text == "switch"
}

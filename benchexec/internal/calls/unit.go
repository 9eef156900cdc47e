package calls

import (
	"regexp"
	"strconv"
	"strings"

	"seltzer/llvmpass/source"
)

// unit is a preprocessed file as tokens. Its methods take and return their indices.
type unit struct {
	*source.Unit
	file  string
	words []string
	// partner has the other bracket of a pair, and parent the innermost bracket that is open at a token, or -1.
	partner, parent []int
	// inAssertion marks the tokens of each assert.
	inAssertion []bool
	bodies      []*body
	// first has where each name first stands, and under "struct NAME" where that is defined.
	first map[string]int
	// declared has the names of functions, and tables what the initializer of each global mentions.
	declared map[string]bool
	tables   map[string][]string
}

// body is the definition of a function.
type body struct {
	*unit
	source.Function
	summary *summary
}

func newUnit(file string, loaded *source.Unit) *unit {
	tokens, functions := source.Outline(loaded.Text())
	u := &unit{
		Unit: loaded, file: file, partner: make([]int, len(tokens)), inAssertion: make([]bool, len(tokens)),
		first: map[string]int{}, declared: map[string]bool{}, tables: map[string][]string{},
	}
	open := -1
	for i, token := range tokens {
		if closes := token.Text == ")" || token.Text == "]" || token.Text == "}"; closes && open >= 0 {
			u.partner[i], u.partner[open], open = open, i, u.parent[open]
		} else {
			u.partner[i] = i
		}
		u.words, u.parent = append(u.words, token.Text), append(u.parent, open)
		if token.Text == "(" || token.Text == "[" || token.Text == "{" {
			open = i
		}
	}
	for _, function := range functions {
		if function.Name != "" {
			u.bodies = append(u.bodies, &body{unit: u, Function: function})
		}
	}
	u.index()
	return u
}

func (u *unit) at(i int) string {
	if i < 0 || i >= len(u.words) {
		return ""
	}
	return u.words[i]
}

func (u *unit) index() {
	global := "" // the last name outside all brackets
	for i, word := range u.words {
		if _, seen := u.first[word]; !seen {
			u.first[word] = i
		}
		switch {
		case word == "{" && (u.at(i-2) == "struct" || u.at(i-2) == "union"):
			u.first[u.at(i-2)+" "+u.at(i-1)] = i
		case word == "__assert_fail" && u.parent[i] >= 0:
			u.markAssertion(i)
		case u.parent[i] >= 0:
		case word == "=":
			for end := i; end < len(u.words) && u.words[end] != ";"; end++ {
				u.tables[global] = append(u.tables[global], u.words[end])
			}
			if u.at(i-1) == ")" { // as in int (*table[])(void)
				u.tables[indirectCall] = append(u.tables[indirectCall], u.tables[global]...)
			}
		case source.IsName(word):
			global, u.declared[word] = word, u.declared[word] || u.at(i+1) == "("
		}
	}
}

func (u *unit) markAssertion(call int) {
	start := call
	for outer := u.parent[start]; u.at(outer) == "(" || u.at(outer) == "{" && u.at(outer-1) == "("; outer = u.parent[start] {
		start = outer
	}
	for i := start; i <= u.partner[start]; i++ {
		u.inAssertion[i] = true
	}
}

// fileOf returns where a token was written.
func (u *unit) fileOf(i int) string {
	file, _, _ := u.Locate(i)
	return file
}

// isInHeader reports whether a name, or a "struct NAME", first stands outside the unit's own file.
func (u *unit) isInHeader(name string) bool {
	at, seen := u.first[name]
	return seen && strings.HasSuffix(u.fileOf(at), ".h")
}

// arguments returns where each argument of the call with a parenthesis starts, and after them where a further one would.
func (u *unit) arguments(open int) []int {
	starts := []int{open + 1}
	for i := open + 1; i < u.partner[open]; i = max(u.partner[i], i) + 1 {
		if u.words[i] == "," {
			starts = append(starts, i+1)
		}
	}
	return append(starts, u.partner[open]+1)
}

var (
	keyword = regexp.MustCompile(`^(if|else|while|for|do|switch|case|return|goto|sizeof|_Alignof|__\w+__|typeof|` +
		`void|char|short|int|long|unsigned|signed|float|double|const|volatile)$`)
	integerSuffix = regexp.MustCompile(`(?i)[ul]+$`)
)

// isCall reports whether the parenthesis at i holds arguments.
func (u *unit) isCall(i int) bool {
	return u.at(i) == "(" && (source.IsName(u.at(i-1)) && !keyword.MatchString(u.at(i-1)) || u.at(i-1) == "]" ||
		u.at(i-1) == ")" && (u.at(u.partner[i-1]+1) == "*" || u.at(i-3) == "->" || u.at(i-3) == "."))
}

// constant returns the value of the tokens from start up to end, if they are a product of sums of literals.
func (u *unit) constant(start, end int) (int64, bool) {
	for u.at(start) == "(" && u.partner[start] == end-1 {
		start, end = start+1, end-1
	}
	for _, operators := range []string{"+-", "*"} {
		for i := end - 1; i > start; i = min(u.partner[i], i) - 1 {
			if len(u.words[i]) == 1 && strings.Contains(operators, u.words[i]) {
				left, isLeft := u.constant(start, i)
				right, isRight := u.constant(i+1, end)
				return map[string]int64{"+": left + right, "-": left - right, "*": left * right}[u.words[i]], isLeft && isRight
			}
		}
	}
	value, err := strconv.ParseInt(integerSuffix.ReplaceAllString(strings.Join(u.words[start:max(start, end)], ""), ""), 0, 64)
	return value, err == nil
}

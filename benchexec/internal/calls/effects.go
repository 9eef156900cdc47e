package calls

import (
	"slices"
	"strings"

	"seltzer/llvmpass/source"
)

// effects says what a function does with a pointer that it is given. It goes by the order of the text, not by the flow of control.
type effects struct {
	// reads is false if it reads only what it has written.
	reads, writes bool
	// wipes says that it sets all of the object before it reads any.
	wipes bool
	// asString and asArray say that it goes to a function for strings, and that it gets further than its first element in another way.
	asString, asArray bool
	frees             bool
	// testsForNull says that this comes before any other use, and not in an assertion.
	testsForNull, isUsed bool
}

// parameter is one of a function, by its position.
type parameter struct {
	function string
	position int
}

// libcEffects has a letter for each argument: s for a string, w for what is written, z for what is wiped, f for what is freed.
var libcEffects = func() map[string]string {
	all := map[string]string{}
	for letters, names := range map[string]string{
		"ss": "strlen strcmp strcasecmp strcoll strdup strchr strrchr strstr strspn strcspn strpbrk strtok strcat " +
			"atoi atol atoll atof puts fputs fopen open getenv printf sscanf",
		"sw": "strtol strtoul strtoll strtoull strtod strtof strtold",
		"ws": "strcpy stpcpy sprintf", "w-": "memcpy memmove strncpy snprintf vsnprintf fread fgets", "-w": "read recv",
		"z": "memset bzero explicit_bzero", "f": "free realloc",
	} {
		for name := range strings.FieldsSeq(names) {
			all[name], all["__builtin_"+name] = letters, letters
		}
	}
	return all
}()

func (l *library) effectsOf(function string, position int) *effects {
	key := parameter{function, position}
	if known := l.effects[key]; known != nil {
		return known // For a recursion, that is what has been seen so far.
	}
	e, letters, defined := &effects{}, libcEffects[function], l.bodies[function]
	l.effects[key] = e
	switch letter := (letters + strings.Repeat("-", position+1))[position]; {
	case defined != nil && defined.parameterAt(position) >= 0:
		(&follower{library: l, body: defined, effects: e, written: map[string]bool{}}).follow(defined.words[defined.parameterAt(position)])
	case letter == 's':
		*e = effects{reads: true, asString: true, isUsed: true}
	case letter == 'w' || letter == 'z':
		*e = effects{writes: true, asArray: true, wipes: letter == 'z', isUsed: true}
	case letter == 'f':
		*e = effects{frees: true}
	default:
		*e = effects{reads: true, writes: letters == "", asArray: true, isUsed: true}
	}
	return e
}

// parameterAt returns where the name of a parameter stands, or -1.
func (b *body) parameterAt(position int) int {
	starts := b.arguments(b.List)
	if position+1 >= len(starts) {
		return -1
	}
	for i := starts[position+1] - 2; i >= starts[position]; i-- {
		switch word := b.words[i]; {
		case word == "]" || word == ")" && (b.at(b.partner[i]-1) == ")" || b.at(b.partner[i]-1) == "__attribute__"):
			i = b.partner[i]
		case source.IsName(word) && !keyword.MatchString(word):
			return i
		}
	}
	return -1
}

// follower follows one pointer through a body.
type follower struct {
	library *library
	*body
	effects *effects
	aliases []string
	written map[string]bool // the text of each place
}

func (f *follower) follow(name string) {
	f.aliases = []string{name}
	for i := f.Open; i < f.Close; i++ {
		if slices.Contains(f.aliases, f.words[i]) && f.at(i-1) != "->" && f.at(i-1) != "." {
			f.note(f.widen(i))
		}
	}
}

// use is an expression around the pointer, from its first token to its last.
type use struct {
	first, last int
	// depth counts how often it is dereferenced, less how often an address is taken.
	depth            int
	hasMember, moves bool
}

func (f *follower) widen(i int) use {
	for u := (use{first: i, last: i}); ; {
		switch before, after := f.at(u.first-1), f.at(u.last+1); {
		case after == "->":
			u.last, u.depth, u.hasMember = u.last+2, u.depth+1, true
		case after == ".":
			u.last, u.hasMember = u.last+2, true
		case after == "[":
			u.moves = u.moves || u.depth == 0 && f.at(u.last+2) != "0"
			u.last, u.depth = f.partner[u.last+1], u.depth+1
		case (after == "++" || after == "--") && u.depth == 0:
			u.last, u.moves = u.last+1, true
		case (before == "*" || before == "&") && !f.endsOperand(u.first-2):
			u.first, u.depth = u.first-1, u.depth+map[string]int{"*": 1, "&": -1}[before]
		case before == ")" && f.isCast(u.first-1):
			u.first = f.partner[u.first-1]
		case before == "(" && after == ")" && !f.isCall(u.first-1) && !slices.Contains([]string{"if", "while", "sizeof"}, f.at(u.first-2)):
			u.first, u.last = u.first-1, u.last+1
		case before == "(" && (after == "+" || after == "-") && u.depth == 0 && !f.isCall(u.first-1) && !keyword.MatchString(f.at(u.first-2)):
			u.first, u.last, u.moves = u.first-1, f.partner[u.first-1], true
		default:
			return u
		}
	}
}

func (u *unit) isCast(closer int) bool {
	opener := u.partner[closer]
	return !source.IsName(u.at(opener-1)) && u.at(closer-1) == "*" || u.at(opener-1) == "return" && u.at(closer-1) == "*" || u.at(opener+1) == "void"
}

func (u *unit) endsOperand(i int) bool {
	switch word := u.at(i); word {
	case "]", "++", "--":
		return true
	case ")":
		return !u.isCast(i) && !slices.Contains([]string{"if", "while", "for"}, u.at(u.partner[i]-1))
	case "return", "else", "do", "sizeof":
		return false
	default:
		return source.IsName(word) || word != "" && word[0] >= '0' && word[0] <= '9'
	}
}

func (f *follower) note(u use) {
	e, before, after := f.effects, f.at(u.first-1), f.at(u.last+1)
	place := strings.Join(f.words[u.first:u.last+1], "")
	isArgument := (before == "(" || before == ",") && (after == ")" || after == ",") && f.isCall(f.parent[u.first])
	e.asArray = e.asArray || u.moves
	switch {
	case before == "sizeof" || f.at(u.first-2) == "sizeof" || u.depth == 0 && after == "=" || f.at(u.first+1) == "void" && after == ";":
	case u.depth == 1 && after == "=":
		e.writes, e.isUsed, f.written[place] = true, true, true
	case u.depth > 0:
		e.reads, e.isUsed = e.reads || !e.wipes && !f.written[place], true
		e.writes = e.writes || after == "=" || change.MatchString(after) || before == "++" || before == "--"
	case isArgument:
		f.pass(u)
	case f.isNullTest(u):
		e.testsForNull, e.isUsed = e.testsForNull || !e.isUsed && !f.inAssertion[u.first], true
	case before == "=" && (after == ";" || after == ",") && source.IsName(f.at(u.first-2)) && !u.hasMember && f.at(u.first-3) != "->" && f.at(u.first-3) != ".":
		f.aliases = append(f.aliases, f.at(u.first-2))
	case after == "==" || after == "!=" || before == "==" || before == "!=" || before == "return":
	default:
		e.reads, e.writes, e.asArray, e.isUsed = e.reads || !e.wipes, true, e.asArray || !u.hasMember && after != ";", true
	}
}

func (f *follower) isNullTest(u use) bool {
	before, after := f.at(u.first-1), f.at(u.last+1)
	isNull := func(i int) bool {
		text := strings.Join(f.words[min(i, f.partner[i]):max(i, f.partner[i])+1], "")
		return strings.Trim(text, "()") == "0" || strings.HasSuffix(strings.TrimRight(text, ")"), "*)0")
	}
	isCondition := before == "(" && after == ")" && (f.at(u.first-2) == "if" || f.at(u.first-2) == "while") || before == ";" && after == ";"
	return isCondition || before == "!" || before == "&&" && after == ")" || before == "||" && after == ")" || after == "&&" || after == "||" || after == "?" ||
		(after == "==" || after == "!=") && isNull(u.last+2) || (before == "==" || before == "!=") && isNull(u.first-2)
}

func (f *follower) pass(u use) {
	open := f.parent[u.first]
	callee := f.at(open - 1)
	if f.at(open-2) == "->" || f.at(open-2) == "." {
		callee = indirectCall
	}
	e, theirs := f.effects, f.library.effectsOf(callee, slices.Index(f.arguments(open), u.first))
	if !u.hasMember {
		e.testsForNull = e.testsForNull || !e.isUsed && theirs.testsForNull
		e.wipes = e.wipes || theirs.wipes && !e.reads
		e.asString, e.asArray, e.frees = e.asString || theirs.asString, e.asArray || theirs.asArray, e.frees || theirs.frees
	}
	e.reads, e.writes, e.isUsed = e.reads || theirs.reads && !e.wipes, e.writes || theirs.writes, e.isUsed || theirs.isUsed || u.hasMember
}

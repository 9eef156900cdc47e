package calls

import (
	"cmp"
	"debug/dwarf"
	"fmt"
	"slices"
	"strings"

	"seltzer/witnesses"
)

// Test is one call with literal arguments.
type Test struct {
	Function string
	Weakness
	// helpers are the functions that the steps need, which come before the call.
	helpers, steps []string
	call           string
	result         dwarf.Type
	blocks         []namedBlock
	// objects are the handles, which are shown after the call, as the blocks are.
	objects []variable
	// cleanups has for each object the statements that may free it.
	cleanups [][]string
}

// Weakness says in what ways the arguments of a test may be ones that no caller would pass.
type Weakness struct {
	// Shaky, unless it is empty, is a reason that holds for any fault.
	Shaky                     string
	PassesNull, HasFreeNumber bool
	// Guessed has the sizes of the blocks whose size nothing gave, and Strings those of the strings.
	Guessed, Strings []int64
}

// namedBlock is a variable of a test that stands for memory. Its pointer may be &name.
type namedBlock struct {
	name, pointer string
	element       dwarf.Type
	count         int64
	isOnHeap      bool
}

type speller struct {
	*Plan
	Test
	values   []witnesses.Value
	isBroken bool // The values have run out, or break an assumption.
	links    int
	used     map[string]bool
	// returns has what each callback was last told to return.
	returns map[int]string
}

// slot is a variable that gets a value, with those that the others of its group have so far.
type slot struct {
	variable
	siblings []value
	isOnHeap bool
}

// value is an initializer, which is empty for zero. Its number is that of an integer, or a block's count.
type value struct {
	text   string
	number int64
	// members are those of a structure.
	members []value
}

// Spell returns the call that some values make, unless they make none. With onHeap, each block has its exact size, as a sanitizer needs it.
func (p *Plan) Spell(values []witnesses.Value, onHeap bool) (*Test, bool) {
	if len(p.calls) == 0 {
		return nil, false
	}
	s := &speller{Plan: p, values: values, used: map[string]bool{"result": true}, returns: map[int]string{}}
	made := p.calls[s.choose(len(p.calls))]
	s.Function, s.result = made.Name, made.result
	s.call = s.spellCall(made, "", onHeap)
	switch target := pointee(made.result); {
	case isData(made.result) && !isConst(target):
		s.mayFree("result", p.destroyers(target, true))
	case structOf(made.result) != nil:
		s.mayFree("&result", p.destroyers(made.result, false))
	}
	slices.Reverse(s.cleanups)
	return &s.Test, !s.isBroken
}

// Demands reports whether the text of an assertion is a precondition of a function.
func (p *Plan) Demands(function, assertion string) bool {
	return p.bodies[function] != nil && slices.ContainsFunc(p.bodies[function].preconditions(), func(text string) bool {
		return strings.HasPrefix(text, strings.TrimSuffix(assertion, "…"))
	})
}

func (s *speller) next() witnesses.Value {
	if len(s.values) == 0 {
		s.isBroken = true
		return witnesses.Value{}
	}
	next := s.values[0]
	s.values = s.values[1:]
	return next
}

func (s *speller) upTo(most int64) int64 {
	if next := s.next().Low; next <= uint64(most) {
		return int64(next)
	}
	s.isBroken = true
	return 0
}

func (s *speller) choose(count int) int {
	if count == 1 {
		return 0
	}
	return int(s.upTo(int64(count - 1)))
}

func (s *speller) link() bool {
	if s.links >= mostLinks || s.next().Low == 0 {
		return false
	}
	s.links++
	return true
}

func (s *speller) step(format string, values ...any) {
	s.steps = append(s.steps, fmt.Sprintf(format, values...))
}

func (s *speller) newName(stem string) string {
	stem = cmp.Or(stem, "argument")
	name := stem
	for number := 2; s.used[name] || s.home.declared[name] || s.home.tables[name] != nil; number++ {
		name = fmt.Sprint(stem, number)
	}
	s.used[name] = true
	return name
}

func (s *speller) mayFree(pointer string, destroyers []string) {
	var statements []string
	for _, name := range destroyers {
		statements = append(statements, name+"("+pointer+");")
	}
	if len(statements) > 0 {
		s.cleanups = append(s.cleanups, statements)
	}
}

func (s *speller) spellCall(made *call, self string, onHeap bool) string {
	s.Shaky = cmp.Or(s.Shaky, made.doubt)
	values := s.spellGroup(made.arguments, func(m member) bool {
		target := pointee(m.of)
		return onHeap || m.frees || target != nil && !isConst(target) && m.reads && inputFor(target) == "" && !isVoid(target) && s.reach(made.Name).mayFree()
	})
	var texts []string
	for i, m := range made.arguments {
		switch _, isFree := m.recipe.(number); {
		case i == made.self:
			values[i].text = self
		case structOf(m.of) != nil:
			values[i].text = "(" + declare(unqualified(m.of), "") + ")" + cmp.Or(values[i].text, "{0}")
		case isFree && isInteger(m.of):
			s.HasFreeNumber = true
		}
		texts = append(texts, cmp.Or(values[i].text, zeroOf(m.of)))
	}
	return made.Name + "(" + strings.Join(texts, ", ") + ")"
}

func zeroOf(t dwarf.Type) string {
	switch _, isArray := bare(t).(*dwarf.ArrayType); {
	case pointee(t) != nil:
		return "NULL"
	case isArray || structOf(t) != nil:
		return "{0}"
	}
	return "0"
}

func (s *speller) spellGroup(g group, isOnHeap func(member) bool) []value {
	values := make([]value, len(g))
	for _, i := range g.order() {
		values[i] = g[i].recipe.spell(s, slot{g[i].variable, values, isOnHeap(g[i])})
	}
	return values
}

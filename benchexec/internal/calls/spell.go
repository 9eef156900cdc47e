package calls

import (
	"cmp"
	"debug/dwarf"
	"fmt"
	"slices"
	"strings"
)

func integer(at slot, number int64) value {
	if number == 0 && enumOf(at.of) == nil {
		return value{}
	}
	return value{text: spellInteger(at.of, number), number: number}
}

func (n number) spell(s *speller, at slot) value {
	next := s.next()
	switch inputFor(at.of) {
	case "float":
		return value{text: spellReal(float64(float32(next.Number)), 32)}
	case "double":
		return value{text: spellReal(next.Number, 64)}
	case "bool":
		return integer(at, int64(min(next.Low, 1)))
	case "uint128":
		return value{text: fmt.Sprintf("((unsigned __int128)%#xu << 64 | %#xu)", next.High, next.Low)}
	}
	number := narrowed(at.variable, next.Low)
	s.isBroken = s.isBroken || len(n.values) > 0 && !slices.ContainsFunc(n.values, func(v int64) bool { return narrowed(at.variable, uint64(v)) == number })
	return integer(at, number)
}

func (l length) spell(s *speller, at slot) value { return integer(at, s.upTo(int64(l.most))) }
func (o offset) spell(s *speller, at slot) value {
	return integer(at, s.upTo(at.siblings[o.within].number))
}

func (h shaky) spell(s *speller, at slot) value {
	if s.Shaky = cmp.Or(s.Shaky, h.why); h.recipe == nil {
		return value{}
	}
	return h.recipe.spell(s, at)
}

func (o optional) spell(s *speller, at slot) value {
	if o.isLink && s.link() || !o.isLink && s.next().Low != 0 {
		return o.inner.spell(s, at)
	}
	s.PassesNull = true
	return value{}
}

func (s *speller) bytes(count int64) string {
	data := make([]byte, count)
	for i := range data {
		data[i] = byte(s.next().Low)
	}
	return string(data)
}

func (t text) spell(s *speller, at slot) value {
	data := s.bytes(s.upTo(int64(s.maxLen)))
	size := int64(len(data) + 1)
	if s.Strings = append(s.Strings, size); t.isGuessed {
		s.Guessed = append(s.Guessed, size)
	}
	return s.declareBlock(at, size, Quote(data), "")
}

func (stream) spell(s *speller, at slot) value {
	name := s.newName(at.name)
	data, _, _ := strings.Cut(s.bytes(s.upTo(int64(s.maxLen))), "\x00")
	s.step("FILE *%s = tmpfile();", name)
	s.step("REQUIRE(%s && fputs(%s, %[1]s) >= 0 && fseek(%[1]s, 0, SEEK_SET) == 0);", name, Quote(data))
	s.mayFree(name, []string{"fclose"})
	return value{text: name}
}

// declareBlock gives a name to count elements. The initializer is empty for zeros, and room is what a flexible member adds.
func (s *speller) declareBlock(at slot, count int64, initializer, room string) value {
	name, element := s.newName(at.name), pointee(at.of)
	if isVoid(element) {
		element = &dwarf.UcharType{BasicType: dwarf.BasicType{CommonType: dwarf.CommonType{Name: "unsigned char", ByteSize: 1}}}
		if isConst(pointee(at.of)) {
			element = &dwarf.QualType{Qual: "const", Type: element}
		}
	}
	b, writable := namedBlock{name, name, element, count, at.isOnHeap || room != ""}, unqualified(element)
	isString, isLone := strings.HasPrefix(initializer, `"`), count == 1 && structOf(element) != nil
	if declare(element, "") == "" {
		s.isBroken = true
	}
	switch pointer := declare(&dwarf.PtrType{Type: writable}, name); {
	case b.isOnHeap && isString:
		s.step("%s = test_copy(%s, %d, %[3]d);", pointer, initializer, count)
	case b.isOnHeap && initializer != "":
		s.step("%s = test_copy((%s)%s, %d * sizeof *%s, %[4]d * sizeof *%[5]s%s);", pointer, declare(writable, "[]"), initializer, count, name, room)
	case b.isOnHeap:
		s.step("%s = calloc(1, %d * sizeof *%s%s);", pointer, count, name, room)
	case isString && isChar(element) && isConst(element):
		s.step("const char *%s = %s;", name, initializer)
	case isString:
		s.step("%s = %s;", declare(element, name+"[]"), initializer)
	case isLone || count == 1 && !holdsBytes(element) && !at.asArray:
		b.pointer = "&" + name
		s.step("%s = %s;", declare(element, name), cmp.Or(strings.TrimSuffix(strings.TrimPrefix(initializer, "{"), "}"), zeroOf(element)))
	default:
		s.step("%s = %s;", declare(element, fmt.Sprintf("%s[%d]", name, max(count, 1))), cmp.Or(initializer, "{0}"))
	}
	s.blocks = append(s.blocks, b)
	if inner := pointee(element); count == 1 && !isConst(element) && structOf(element) != nil {
		s.mayFree(b.pointer, s.destroyers(element, false))
	} else if count == 1 && initializer == "" && isData(element) && !isConst(inner) {
		s.mayFree(strings.TrimPrefix("*"+b.pointer, "*&"), s.destroyers(inner, true))
	}
	return value{text: b.pointer, number: count}
}

// spellEach returns the initializer of an array, which is empty if all of it is zero.
func (s *speller) spellEach(each recipe, at slot, of dwarf.Type, count int64) (initializer string, first value) {
	if each == nil {
		return "", first
	}
	if holdsBytes(of) {
		return Quote(s.bytes(count)), first
	}
	var texts []string
	needed := 0
	for i := int64(0); i < count && !s.isBroken; i++ {
		made := each.spell(s, slot{at.element(of), nil, at.isOnHeap})
		if texts = append(texts, cmp.Or(made.text, zeroOf(of))); made.text != "" {
			needed = len(texts)
		}
		if i == 0 {
			first = made
		}
	}
	if needed == 0 {
		return "", first
	}
	if !at.isOnHeap {
		texts = texts[:needed]
	}
	return "{" + strings.Join(texts, ", ") + "}", first
}

func (b block) spell(s *speller, at slot) value {
	count, element := int64(b.count), pointee(at.of)
	switch {
	case b.count > 0:
	case b.length != none:
		count = at.siblings[b.length].number
	default:
		count = s.upTo(int64(b.most))
	}
	if b.isOptional && count > 0 && !s.link() {
		if count = 0; b.length != none {
			at.siblings[b.length] = value{}
		}
	}
	if b.isGuessed {
		s.Guessed = append(s.Guessed, count*max(bare(element).Size(), 1))
	}
	// What points into a block counts in elements.
	at.asArray = at.asArray || b.most > 0
	initializer, first := s.spellEach(b.each, at, element, count)
	if b.tail == nil {
		return s.declareBlock(at, count, initializer, "")
	}
	t, elements := b.tail, int64(b.tail.count)
	if t.length != none && first.members != nil {
		elements = first.members[t.length].number
	}
	at.isOnHeap = true
	content, _ := s.spellEach(t.recipe, at, t.of, elements)
	size := fmt.Sprintf("%d * sizeof(%s)", elements, declare(t.of, ""))
	made := s.declareBlock(at, 1, initializer, " + "+size)
	if strings.HasPrefix(content, "{") {
		content = "(" + declare(t.of, "[]") + ")" + content
	}
	if content != "" && elements > 0 {
		s.step("memcpy(%s->%s, (%s), %s);", made.text, t.name, content, size)
	}
	return made
}

func (i into) spell(s *speller, at slot) value {
	start := at.siblings[i.start]
	if !i.isEnd {
		start.number = s.upTo(start.number)
	}
	if strings.HasPrefix(start.text, "&") && start.number > 0 {
		start.text = "(" + start.text + ")"
	}
	return value{text: strings.TrimSuffix(fmt.Sprint(start.text, " + ", start.number), " + 0")}
}

func (a array) spell(s *speller, at slot) value {
	element := bare(at.of).(*dwarf.ArrayType).Type
	at.isOnHeap = at.isOnHeap && pointee(element) != nil
	if holdsBytes(element) && !isChar(element) { // A string would leave no room for its terminator.
		var texts []string
		for _, char := range []byte(s.bytes(int64(a.count))) {
			texts = append(texts, fmt.Sprint(narrowed(at.element(element), uint64(char))))
		}
		return value{text: "{" + strings.Join(texts, ", ") + "}"}
	}
	initializer, _ := s.spellEach(a.each, at, element, int64(a.count))
	return value{text: initializer}
}

func (t *structure) spell(s *speller, at slot) value {
	members := slices.Clone(t.members)
	if order := members.order(); structOf(t.of).Kind == "union" && len(order) > 0 {
		members = group{members[order[s.choose(len(order))]]}
	}
	if s.isBroken {
		return value{}
	}
	values := s.spellGroup(members, func(member) bool { return at.isOnHeap })
	var texts []string
	for i, m := range members {
		switch {
		case values[i].text == "":
		case m.name == "":
			texts = append(texts, values[i].text[1:len(values[i].text)-1])
		default:
			texts = append(texts, "."+m.name+" = "+values[i].text)
		}
	}
	if len(texts) == 0 {
		return value{members: values}
	}
	return value{text: "{" + strings.Join(texts, ", ") + "}", members: values}
}

func (b callback) spell(s *speller, at slot) value {
	if b.libc != "" {
		return value{text: b.libc}
	}
	result, name, ending := resultOf(at.of), fmt.Sprint("callback", b.id), ""
	if !isVoid(result) {
		returned := zeroOf(result)
		if inputFor(result) != "" {
			returned = cmp.Or(number{}.spell(s, slot{variable: variable{of: result}}).text, "0")
		} else if structOf(result) != nil {
			returned = "(" + declare(result, "") + ")" + returned
		}
		// In the driver, all callbacks of a type return the same.
		s.isBroken = s.isBroken || cmp.Or(s.returns[b.id], returned) != returned
		s.returns[b.id], ending = returned, "return "+returned+"; "
		name += "_returning_" + strings.NewReplacer("-", "minus", ".", "_", "+", "", "(", "", ")", "", " ", "", "/", "_by_", "{", "", "}", "").Replace(returned)
	}
	if isChar(result) {
		name = fmt.Sprintf("callback%d_returning_%x", b.id, s.returns[b.id])
	}
	head, uses := b.head(at.of, name)
	s.helpers = append(s.helpers, "static "+head+" { "+uses+ending+"}")
	return value{text: name}
}

func (h *handle) spell(s *speller, at slot) value {
	name, maker := s.newName(at.name), h.makers[s.choose(len(h.makers))]
	pointer, of := name, dwarf.Type(&dwarf.PtrType{Type: h.of})
	switch {
	case maker.self == none:
		s.step("%s = %s;", declare(of, name), s.spellCall(maker, "", false))
		s.step("REQUIRE(%s);", name)
	case maker.returnsThroughSelf():
		s.step("%s = NULL;", declare(of, name))
		s.spellStep(maker, "&"+name)
		s.step("REQUIRE(%s);", name)
	default:
		pointer, of = "&"+name, h.of
		s.step("%s = {0};", declare(of, name))
		s.spellStep(maker, pointer)
	}
	for changes := 0; changes < mostChanges && len(h.changes) > 0 && s.next().Low != 0; changes++ {
		s.spellStep(h.changes[s.choose(len(h.changes))], pointer)
	}
	s.objects = append(s.objects, variable{name: name, of: of})
	s.mayFree(pointer, s.destroyers(h.of, pointer == name))
	return value{text: pointer}
}

func (s *speller) spellStep(made *call, self string) {
	text := s.spellCall(made, self, false)
	if success, isKnown := made.success(); isKnown && isInteger(made.result) {
		text = fmt.Sprintf("REQUIRE(%s == %d)", text, success)
	}
	s.step("%s;", text)
}

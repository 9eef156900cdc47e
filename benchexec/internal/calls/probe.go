package calls

import (
	"cmp"
	"debug/dwarf"
	_ "embed"
	"fmt"
	"slices"
	"strings"
)

//go:embed harness/probe.c
var probeText string

// mostWays bounds the ways to free a test's objects that are tried.
const mostWays = 96

// Probe is a program that finds out what some tests give. It follows the #include of the code under test.
type Probe struct {
	Text  string
	tests []*Test
	// integers has the types of those that it shows, by their numbers.
	integers []dwarf.Type
}

// shower writes the code that shows values.
type shower struct {
	*coder
	probe *Probe
	// seesAll is false if the tests include only a header, which may keep some structures to itself.
	seesAll bool
}

// NewProbe is for tests that include either the plan's file, and so see all its types, or its Headers.
func (p *Plan) NewProbe(tests []*Test, seesAll bool) *Probe {
	probe := &Probe{tests: tests}
	s := shower{&coder{Plan: p, shared: &definitions{written: map[string]bool{}}}, probe, seesAll}
	for number, test := range tests {
		name, ways := fmt.Sprint("probe_test", number), 1
		s.define("void "+name+"(int way)", func(c *coder) { s.with(c).test(test) })
		for _, choices := range test.cleanups {
			ways = min(ways*(len(choices)+1), mostWays)
		}
		s.line("probe_test(%d, %s, %d);", number, name, ways)
	}
	probe.Text = probeText + helpersOf(tests) + strings.Join(s.shared.heads, "") + strings.Join(s.shared.texts, "") +
		"\nint main(void) {\n" + strings.Join(s.lines, "\n") + "\n    return 0;\n}\n"
	return probe
}

func helpersOf(tests []*Test) (text string) {
	var all []string
	for _, test := range tests {
		all = append(all, test.helpers...)
	}
	for _, helper := range slices.Compact(slices.Sorted(slices.Values(all))) {
		text += helper + "\n"
	}
	return text
}

// Headers returns those that declare all the functions that some tests call, or nil if there is one that none declares.
func (p *Plan) Headers(tests []*Test) (headers []string) {
	for _, test := range tests {
		if f := p.calls[slices.Index(p.Functions(), test.Function)]; !f.isPublic || !p.home.isInHeader(f.Name) {
			return nil
		}
		headers = append(headers, p.home.fileOf(p.home.first[test.Function]))
	}
	if p.HasMain() {
		return nil
	}
	return slices.Compact(slices.Sorted(slices.Values(headers)))
}

// HasMain reports whether the plan's file defines main.
func (p *Plan) HasMain() bool {
	return slices.ContainsFunc(p.home.bodies, func(b *body) bool { return b.Name == "main" })
}

func (s shower) with(c *coder) shower { return shower{c, s.probe, s.seesAll} }

func (t *Test) callStatement() string {
	if t.result == nil || isVoid(t.result) || declare(t.result, "") == "" {
		return t.call + ";"
	}
	return declare(unqualified(t.result), "result") + " = " + t.call + ";"
}

func (s shower) test(t *Test) {
	for _, step := range t.steps {
		s.line("%s", step)
	}
	for _, b := range t.blocks {
		s.line("probe_block(%q, %[1]s, %d, sizeof *%[1]s);", b.pointer, b.count)
	}
	s.block("if (way < 0)", func() {
		s.line("probe_begin('b');")
		s.arguments(t)
	})
	s.line("%s", t.callStatement())
	s.block("if (way < 0)", func() {
		s.line("probe_begin('a');")
		s.arguments(t)
		objects := slices.Clone(t.objects)
		if s.line("probe.phase = 'r';"); strings.Contains(t.callStatement(), "result = "+t.call) {
			s.show("result", `"result"`, t.result, "")
			objects = append(objects, variable{name: "result", of: t.result})
		}
		s.line(`probe_say('d', "", "");`)
		for _, object := range objects {
			s.ask(object)
		}
		s.line("return;")
	})
	for _, choices := range t.cleanups {
		s.line("switch (probe_choice(&way, %d)) {", len(choices)+1)
		for i, statement := range choices {
			s.line("case %d: %s break;", i, statement)
		}
		s.line("}")
	}
	for _, b := range t.blocks {
		if b.isOnHeap {
			s.line("probe_free(%q, %[1]s);", b.name)
		}
	}
}

func (s shower) arguments(t *Test) {
	for _, b := range t.blocks {
		switch path := fmt.Sprintf("%q", b.name); {
		case isConst(b.element):
		case b.pointer != b.name:
			s.show(b.name, path, b.element, "")
		default:
			s.elements(b.name, path, b.element, fmt.Sprint(b.count))
		}
	}
	for _, h := range t.objects {
		s.show(h.name, fmt.Sprintf("%q", h.name), h.of, "")
	}
}

func (s shower) isVisible(t dwarf.Type) bool {
	return !structOf(t).Incomplete && keyOf(t) != streamKey && (s.seesAll || keyOf(t) == "" || s.home.isInHeader(keyOf(t)))
}

// ask shows an opaque object by the library's functions that only tell a number about it.
func (s shower) ask(object variable) {
	target := pointee(object.of)
	if structOf(target) == nil || s.isVisible(target) {
		return
	}
	for _, f := range s.callable() {
		if len(f.parameters) == 1 && keyOf(pointee(f.parameters[0].of)) == keyOf(target) && inputFor(f.result) != "" && !f.parameters[0].writes &&
			!f.parameters[0].frees && len(f.preconditions()) <= 1 && (s.seesAll || s.home.isInHeader(f.Name)) {
			text := f.Name + "(" + object.name + ")"
			s.block("if (probe_room("+object.name+") > 0)", func() { s.show(text, fmt.Sprintf("%q", text), f.result, "") })
		}
	}
}

// show takes the expression of a value, and that of its path. count is that of the elements of a pointer, if it is known.
func (s shower) show(value, path string, t dwarf.Type, count string) {
	switch shape := bare(t).(type) {
	case *dwarf.FloatType:
		s.line("probe_real(%s, %s);", path, value)
	case *dwarf.StructType:
		s.members(value+".", `probe_text("%s.", `+path+")", shape)
	case *dwarf.ArrayType:
		if shape.Count <= 0 || isChar(shape.Type) {
			s.elements(value, path, shape.Type, count)
		} else {
			s.elements(value, path, shape.Type, fmt.Sprint(shape.Count))
		}
	case *dwarf.PtrType:
		if isData(t) {
			s.block(fmt.Sprintf("if (probe_pointer(%s, %s, %d))", path, value, map[bool]int{true: 1}[structOf(shape.Type) != nil]), func() {
				s.elements(value, path, shape.Type, count)
			})
		}
	default:
		if inputFor(t) != "" || enumOf(t) != nil {
			if !slices.Contains(s.probe.integers, bare(t)) {
				s.probe.integers = append(s.probe.integers, bare(t))
			}
			s.line("probe_integer(%s, %d, (long long)%s);", path, slices.Index(s.probe.integers, bare(t)), value)
		}
	}
}

func (s shower) elements(array, path string, element dwarf.Type, count string) {
	isObject := structOf(element) != nil
	switch {
	case isVoid(element) && count == "" || isObject && !s.isVisible(element):
		return
	case holdsBytes(element):
		s.line("probe_bytes(%s, %s, %s);", path, array, cmp.Or(count, "-1"))
		return
	case count == "" && (isObject || pointee(element) != nil):
		count = "1"
	}
	index := s.newName("i")
	s.block(fmt.Sprintf("for (long %s = 0, %[1]s_end = probe_count(%s, (long)(%s), sizeof *%[2]s); %[1]s < %[1]s_end; %[1]s++)", index, array, cmp.Or(count, "-1")), func() {
		value, nth := array+"["+index+"]", `probe_text("%s[%ld]", `+path+", "+index+")"
		head := declare(&dwarf.PtrType{Type: &dwarf.QualType{Qual: "const", Type: unqualified(element)}}, "object")
		if !isObject || head == "" {
			s.show(value, nth, element, "")
			return
		}
		name, prefix := "probe_show_"+strings.ReplaceAll(declare(unqualified(element), ""), " ", "_"), `probe_text("%s.", `+nth+")"
		if count == "1" {
			prefix = `probe_text("%s->", ` + path + ")"
		}
		s.define("void "+name+"(const char *prefix, "+head+")", func(c *coder) { s.with(c).members("object->", "prefix", structOf(element)) })
		s.line("%s(%s, (const void *)&%s);", name, prefix, value)
	})
}

func (s shower) members(object, prefix string, shape *dwarf.StructType) {
	var variables []variable
	for _, field := range shape.Field {
		variables = append(variables, variable{name: field.Name, of: field.Type, bits: field.BitSize, isNoArray: structOf(pointee(field.Type)) == shape})
	}
	starts := pairEnds(variables, func(string, string) bool { return false })
	lengths, tag := pairLengths(variables), slices.IndexFunc(variables, func(v variable) bool { return enumOf(v.of) != nil })
	// A structure's own values come before those that it leads to.
	isLink := func(i int) int { return map[bool]int{true: 1}[structOf(pointee(variables[i].of)) != nil] }
	for _, i := range slices.SortedStableFunc(slices.Values(indices(0, len(variables))), func(a, b int) int { return isLink(a) - isLink(b) }) {
		v, count := variables[i], ""
		if length, is := lengths[i]; is && shape.Kind != "union" {
			count = "(long)" + object + variables[length].name
		}
		for end := i + 1; end < len(variables); end++ { // The last pointer into a block says how much of it is in use.
			if start, is := starts[end]; is && start == i {
				count = "(" + object + variables[end].name + " - " + object + v.name + ")"
			}
		}
		start, pointsInto := starts[i]
		switch inner := structOf(v.of); {
		case pointsInto && !isVoid(pointee(v.of)):
			s.distance(object, prefix, v, variables[start])
		case inner != nil && inner.Kind == "union" && tag >= 0:
			s.taggedUnion(object, prefix, v, variables[tag])
		case shape.Kind == "union" && (inputFor(v.of) == "" || v.of.Size() < shape.ByteSize):
		default:
			if s.member(object, prefix, v, count); shape.Kind == "union" {
				return
			}
		}
	}
}

func (s shower) member(object, prefix string, v variable, count string) {
	if v.name != "" {
		s.show(object+v.name, fmt.Sprintf(`probe_text("%%s%s", %s)`, v.name, prefix), v.of, count)
	} else if v.bits == 0 {
		s.members(object, prefix, structOf(v.of))
	}
}

var distanceType = &dwarf.IntType{BasicType: dwarf.BasicType{CommonType: dwarf.CommonType{Name: "long long", ByteSize: 8}}}

func (s shower) distance(object, prefix string, v, start variable) {
	s.block("if (probe_room("+object+start.name+") > 0)", func() {
		s.show("("+object+v.name+" - "+object+start.name+")", fmt.Sprintf(`probe_text("%%s%s - %%s%s", %s, %[3]s)`, v.name, start.name, prefix), distanceType, "")
	})
}

// taggedUnion shows the member whose name is in that of the tag's value. Where no names agree, it shows the widest number.
func (s shower) taggedUnion(object, prefix string, union, tag variable) {
	inner, innerPrefix, agrees := object, prefix, false
	if union.name != "" {
		inner, innerPrefix = object+union.name+".", fmt.Sprintf(`probe_text("%%s%s.", %s)`, union.name, prefix)
	}
	for _, field := range structOf(union.of).Field {
		var tests []string
		for _, constant := range enumOf(tag.of).Val {
			if field.Name != "" && strings.Contains("_"+strings.ToLower(constant.Name)+"_", "_"+strings.ToLower(field.Name)+"_") {
				tests = append(tests, fmt.Sprintf("(long long)%s%s == %d", object, tag.name, constant.Val))
			}
		}
		if len(tests) > 0 {
			agrees = true
			s.block("if ("+strings.Join(tests, " || ")+")", func() { s.member(inner, innerPrefix, variable{name: field.Name, of: field.Type}, "") })
		}
	}
	if !agrees {
		s.member(object, prefix, union, "")
	}
}

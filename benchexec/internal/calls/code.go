package calls

import (
	"cmp"
	"debug/dwarf"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const inputPrefix = "__VERIFIER_nondet_"

// ReadLength is the call that reads a length of at most so much.
func ReadLength(most int) string {
	if most < 1<<16 {
		return inputPrefix + "ushort()"
	}
	return inputPrefix + "uint()"
}

// forgetText leaves each branch to a test that calls for it. The pass knows the function by its name.
const forgetText = `
/* What it takes to make the arguments counts for no coverage. */
static void seltzer_forget_coverage(void) {}
#define __VERIFIER_assume(holds) ((holds) ? (void)0 : (seltzer_forget_coverage(), __VERIFIER_assume(0)))
`

func (p *Plan) hasHandles() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(p.handles)), func(h *handle) bool { return h != nil })
}

// coder writes the statements of one function of a driver.
type coder struct {
	*Plan
	shared *definitions
	lines  []string
	indent int
	names  int
}

// definitions has the functions that a driver's others call.
type definitions struct {
	written      map[string]bool
	heads, texts []string
}

// target is where a value goes, and where the others of its group do.
type target struct {
	variable
	place string
	// counts has for each block of the group the expression of its count.
	places, counts []string
	position       int
}

func (c *coder) line(format string, values ...any) {
	c.lines = append(c.lines, strings.Repeat("    ", c.indent+1)+fmt.Sprintf(format, values...))
}

func (c *coder) block(head string, body func()) {
	c.line("%s", strings.TrimSpace(head+" {"))
	c.indent++
	body()
	c.indent--
	c.line("}")
}

func (c *coder) newName(stem string) string {
	c.names++
	return fmt.Sprint("seltzer_", stem, c.names)
}

// define writes a function once. Its body may lead to a call of itself.
func (c *coder) define(head string, body func(*coder)) {
	if c.shared.written[head] {
		return
	}
	c.shared.written[head], c.shared.heads = true, append(c.shared.heads, "static "+head+";\n")
	inner := &coder{Plan: c.Plan, shared: c.shared}
	body(inner)
	c.shared.texts = append(c.shared.texts, "\nstatic "+head+" {\n"+strings.Join(append(inner.lines, "}\n"), "\n"))
}

// Code returns the part of a driver that follows the program's file.
func (p *Plan) Code() string {
	c := &coder{Plan: p, shared: &definitions{written: map[string]bool{}}}
	for _, failure := range p.Unmade {
		if len(p.calls) == 0 {
			c.lines = append(c.lines, fmt.Sprintf("#error %q", failure))
		}
	}
	if len(p.calls) == 1 {
		c.call(p.calls[0], "")
	} else if len(p.calls) > 1 {
		c.choose(len(p.calls), func(i int) {
			c.define("void seltzer_call_"+p.calls[i].Name+"(void)", func(c *coder) { c.call(p.calls[i], "") })
			c.line("seltzer_call_%s();", p.calls[i].Name)
		})
	}
	code := strings.Join(c.shared.texts, "") + "\nint main(void) {\n" + strings.Join(c.lines, "\n") + "\n    return 0;\n}\n"
	if len(c.shared.heads) > 0 {
		code = "\n" + strings.Join(c.shared.heads, "") + code
	}
	if p.hasHandles() {
		code = forgetText + code + "#undef __VERIFIER_assume\n"
	}
	for _, helper := range p.supports() {
		if strings.Contains(code, helper.name+"(") {
			code = "\n" + helper.text + code
		}
	}
	return code
}

// supports has the functions that a driver may need, each before those that it calls.
func (p *Plan) supports() []struct{ name, text string } {
	size, fill := fmt.Sprintf("%s;\n    __VERIFIER_assume(size <= %d)", ReadLength(p.maxLen), p.maxLen),
		"unsigned long i;\n    for (i = 0; i < size; i++) bytes[i] = "+inputPrefix+"uchar()"
	if p.raw > 0 {
		size, fill = fmt.Sprintf("seltzer_input_size(%d)", p.raw), "seltzer_input_bytes(bytes, size)"
	}
	return []struct{ name, text string }{
		{"seltzer_stream", "#include <stdio.h>\n\nstatic FILE *seltzer_stream(void) {\n    FILE *stream = tmpfile();\n    __VERIFIER_assume(stream != 0);\n" +
			"    fputs(seltzer_string(), stream);\n    rewind(stream);\n    return stream;\n}\n"},
		{"seltzer_string", "static void *seltzer_string(void) {\n    unsigned long size = " + size + ";\n    return seltzer_bytes(size, 1);\n}\n"},
		{"seltzer_bytes", "static void *seltzer_bytes(unsigned long size, int zeros) {\n    unsigned char *bytes = __builtin_calloc(size + zeros, 1);\n    " +
			fill + ";\n    return bytes;\n}\n"},
		{"seltzer_link", fmt.Sprintf("static int seltzer_link(void) {\n    static int links;\n    return links < %d && %sbool() && ++links;\n}\n", mostLinks, inputPrefix)},
		{"seltzer_keep", "/* What the caller has is no leak. */\nstatic void seltzer_keep(const volatile void *pointer) {\n" +
			"    static const volatile void *volatile kept[256];\n    static unsigned char count;\n    kept[count++] = pointer;\n}\n"},
	}
}

func choiceType(count int) string {
	if count <= 1<<8 {
		return "uchar"
	}
	return "ushort"
}

func (c *coder) choose(count int, each func(i int)) {
	if count == 1 {
		c.block("", func() { each(0) })
		return
	}
	c.line("switch (%s%s()) {", inputPrefix, choiceType(count))
	for i := range count {
		c.block(fmt.Sprintf("case %d:", i), func() {
			each(i)
			c.line("break;")
		})
	}
	c.line("default:")
	c.line("    __VERIFIER_assume(0);")
	c.line("}")
}

// call makes the arguments and calls. For a handle's function, self is the place of the handle.
func (c *coder) call(made *call, self string) {
	places := make([]string, len(made.arguments))
	for i, m := range made.arguments {
		if places[i] = cmp.Or(m.name, c.newName("argument")); self != "" || c.bodies[places[i]] != nil {
			places[i] = c.newName(m.name)
		}
		switch {
		case i == made.self && made.returnsThroughSelf():
			places[i] = "&" + self
		case i == made.self:
			places[i] = self
		case structOf(m.of) != nil:
			c.line("static %s;", declare(unqualified(m.of), places[i]))
		default:
			c.line("%s = 0;", cmp.Or(declare(unqualified(m.of), places[i]), "void *"+places[i]))
		}
	}
	c.fill(made.arguments, places)
	for i, m := range made.arguments {
		if isData(m.of) && i != made.self {
			c.line("seltzer_keep(%s);", places[i])
		}
	}
	if self == "" && c.hasHandles() {
		c.line("seltzer_forget_coverage();")
	}
	text := made.Name + "(" + strings.Join(places, ", ") + ")"
	switch success, isKnown := made.success(); {
	case self != "" && made.self == none:
		c.line("%s = %s;", self, text)
	case self != "" && isKnown && isInteger(made.result):
		c.line("__VERIFIER_assume(%s == %d);", text, success)
	case isData(made.result):
		c.line("seltzer_keep(%s);", text)
	case structOf(made.result) != nil:
		c.block("", func() {
			c.line("static void *seltzer_result[sizeof(%s) / sizeof(void *) + 1];", text)
			c.line("const __typeof__(%s) seltzer_returned = %[1]s;", text)
			c.line("__builtin_memcpy(seltzer_result, &seltzer_returned, sizeof seltzer_returned);")
			c.line("seltzer_keep(seltzer_result);")
		})
	default:
		c.line("%s;", text)
	}
}

func isData(t dwarf.Type) bool {
	_, isCode := bare(pointee(t)).(*dwarf.FuncType)
	return pointee(t) != nil && !isCode
}

func (c *coder) fill(g group, places []string) {
	counts := make([]string, len(g))
	for _, i := range g.order() {
		g[i].recipe.code(c, target{g[i].variable, places[i], places, counts, i})
	}
}

func (c *coder) fillEach(each recipe, array string, of dwarf.Type, count string) {
	at := target{variable: variable{of: of}, place: array + "[0]", counts: make([]string, 1)}
	if each != nil && count == "1" {
		each.code(c, at)
	} else if each != nil {
		index := c.newName("i")
		c.line("long %s;", index)
		at.place = array + "[" + index + "]"
		c.block(fmt.Sprintf("for (%s = 0; %[1]s < (long)%s; %[1]s++)", index, count), func() { each.code(c, at) })
	}
}

func (n number) code(c *coder, at target) {
	c.line("%s = %s%s();", at.place, inputPrefix, cmp.Or(inputFor(at.of), "int"))
	values := slices.Compact(slices.Sorted(slices.Values(n.values)))
	var tests []string
	for _, value := range values {
		tests = append(tests, at.place+" == "+spellInteger(at.of, value))
	}
	if last := len(values) - 1; last > 1 && values[last]-values[0] == int64(last) {
		tests = []string{fmt.Sprintf("%d <= (long long)%s && (long long)%[2]s <= %d", values[0], at.place, values[last])}
	}
	if len(tests) > 0 {
		c.line("__VERIFIER_assume(%s);", strings.Join(tests, " || "))
	}
}

func (c *coder) readLength(place string, most int) {
	if c.raw > 0 {
		c.line("%s = seltzer_input_size(%d);", place, most)
		return
	}
	c.line("%s = %s;", place, ReadLength(most))
	c.line("__VERIFIER_assume((unsigned long)%s <= %d);", place, most)
}

func (l length) code(c *coder, at target) { c.readLength(at.place, l.most) }

func (o offset) code(c *coder, at target) {
	c.line("%s = %s;", at.place, ReadLength(c.maxLen))
	c.line("__VERIFIER_assume((unsigned long)%s <= (unsigned long)%s);", at.place, at.places[o.within])
}

func (text) code(c *coder, at target)   { c.line("%s = seltzer_string();", at.place) }
func (stream) code(c *coder, at target) { c.line("%s = seltzer_stream();", at.place) }

func (s shaky) code(c *coder, at target) {
	if s.recipe != nil {
		s.recipe.code(c, at)
	}
}

func (o optional) code(c *coder, at target) {
	test := inputPrefix + "bool()"
	if o.isLink {
		test = "seltzer_link()"
	}
	c.block("if ("+test+")", func() { o.inner.code(c, at) })
}

func (b block) code(c *coder, at target) {
	count, element := fmt.Sprint(b.count), pointee(at.of)
	switch {
	case b.count > 0:
	case b.length != none:
		count = at.places[b.length]
	default:
		count = c.newName("count")
		c.line("unsigned long %s;", count)
		c.readLength(count, b.most)
	}
	if at.counts[at.position] = count; b.isOptional {
		c.line("if (%s > 0 && !seltzer_link()) %[1]s = 0;", count)
	}
	switch {
	case holdsBytes(element) && b.each != nil:
		c.line("%s = seltzer_bytes(%s, 0);", at.place, count)
	case holdsBytes(element):
		c.line("%s = __builtin_calloc(%s, 1);", at.place, count)
	default:
		c.block("", func() { b.allocate(c, at, count) })
	}
}

// allocate fills the elements through a pointer that is not const.
func (b block) allocate(c *coder, at target, count string) {
	name, element := c.newName("block"), unqualified(pointee(at.of))
	declaration := cmp.Or(declare(&dwarf.PtrType{Type: element}, name), "__typeof__(*"+at.place+") *"+name)
	c.line("%s = __builtin_calloc(%s, sizeof *%s);", declaration, count, name)
	c.fillEach(b.each, name, element, count)
	if t := b.tail; t != nil {
		elements := fmt.Sprint(t.count)
		if t.length != none {
			elements = name + "->" + structureIn(b.each).members[t.length].name
		}
		c.line("%s = __builtin_realloc(%[1]s, sizeof *%[1]s + %s * sizeof *%[1]s->%[3]s);", name, elements, t.name)
		c.line("__builtin_memset(%s->%s, 0, %s * sizeof *%[1]s->%[2]s);", name, t.name, elements)
		c.fillEach(t.recipe, name+"->"+t.name, t.of, elements)
	}
	c.line("%s = (void *)%s;", at.place, name)
}

func (i into) code(c *coder, at target) {
	steps := at.counts[i.start]
	if !i.isEnd {
		steps = c.newName("steps")
		c.line("unsigned long %s = %s;", steps, ReadLength(c.maxLen))
		c.line("__VERIFIER_assume(%s <= %s);", steps, at.counts[i.start])
	}
	c.line("%s = (void *)(%s + %s);", at.place, at.places[i.start], steps)
}

func (a array) code(c *coder, at target) {
	c.fillEach(a.each, at.place, bare(at.of).(*dwarf.ArrayType).Type, fmt.Sprint(a.count))
}

func (s *structure) code(c *coder, at target) {
	name := fmt.Sprint("seltzer_fill", s.id)
	if head := declare(&dwarf.PtrType{Type: s.of}, "to"); head == "" {
		s.fill(c, at.place+".")
	} else {
		c.define("void "+name+"("+head+")", func(c *coder) { s.fill(c, "to->") })
		c.line("%s((void *)&%s);", name, at.place)
	}
}

func (s *structure) fill(c *coder, prefix string) {
	var places []string
	for _, m := range s.members {
		place := prefix + m.name
		switch writable := declare(&dwarf.PtrType{Type: unqualified(m.of)}, ""); {
		case m.name == "": // Its members count as those of the structure around it.
			place = strings.TrimSuffix(strings.Replace(prefix, "to->", "(*to).", 1), ".")
		case isConst(m.of) && m.bits == 0 && writable != "":
			place = "(*(" + writable + ")&" + place + ")"
		}
		places = append(places, place)
	}
	if order := s.members.order(); structOf(s.of).Kind != "union" {
		c.fill(s.members, places)
	} else if len(order) > 0 {
		c.choose(len(order), func(i int) {
			m := s.members[order[i]]
			m.recipe.code(c, target{variable: m.variable, place: places[order[i]], counts: make([]string, 1)})
		})
	}
}

// head returns that of a function of the callback's type, and the statements that use its parameters.
func (callback) head(of dwarf.Type, name string) (head, uses string) {
	shape := bare(pointee(of)).(*dwarf.FuncType)
	head = declare(shape.ReturnType, name+"("+listParameters(shape, func(i int) string {
		uses += fmt.Sprintf("(void)a%d; ", i+1)
		return fmt.Sprint("a", i+1)
	})+")")
	return head, uses
}

func resultOf(callback dwarf.Type) dwarf.Type {
	return bare(pointee(callback)).(*dwarf.FuncType).ReturnType
}

func (b callback) code(c *coder, at target) {
	if b.libc != "" {
		name := "seltzer_" + b.libc
		head, _ := b.head(at.of, name)
		c.define(head, func(c *coder) {
			c.line("%s;", map[string]string{
				"free": "__builtin_free(a1)", "malloc": "return __builtin_malloc(a1)",
				"realloc": "return __builtin_realloc(a1, a2)", "calloc": "return __builtin_calloc(a1, a2)",
			}[b.libc])
		})
		c.line("%s = %s;", at.place, name)
		return
	}
	name, result := fmt.Sprint("seltzer_callback", b.id), resultOf(at.of)
	head, uses := b.head(at.of, name)
	if !isVoid(result) && !c.shared.written[head] {
		c.shared.heads = append(c.shared.heads, "static "+declare(unqualified(result), name+"_result")+";\n")
	}
	c.define(head, func(c *coder) {
		if c.line("%s", strings.TrimSpace(uses)); !isVoid(result) {
			c.line("return %s_result;", name)
		}
	})
	if inputFor(result) != "" {
		number{}.code(c, target{variable: variable{of: result}, place: name + "_result"})
	}
	c.line("%s = %s;", at.place, name)
}

func (h *handle) code(c *coder, at target) {
	name := fmt.Sprint("seltzer_make", h.id)
	c.define("void *"+name+"(void)", func(c *coder) {
		c.line("%s = 0;", declare(&dwarf.PtrType{Type: h.of}, "made"))
		c.line("int changes;")
		c.choose(len(h.makers), func(i int) {
			if h.makers[i].self != none && !h.makers[i].returnsThroughSelf() {
				c.line("made = __builtin_calloc(1, sizeof *made);")
			}
			c.call(h.makers[i], "made")
		})
		c.line("__VERIFIER_assume(made != 0);")
		c.line("seltzer_keep(made);")
		if len(h.changes) > 0 {
			c.block(fmt.Sprintf("for (changes = 0; changes < %d && %sbool(); changes++)", mostChanges, inputPrefix), func() {
				c.choose(len(h.changes), func(i int) { c.call(h.changes[i], "made") })
			})
		}
		c.line("return made;")
	})
	c.line("%s = %s();", at.place, name)
}

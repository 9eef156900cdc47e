package driver

import (
	"cmp"
	"debug/dwarf"
	"fmt"
	"slices"
	"strings"
)

const (
	// deepestLink bounds lists and trees.
	deepestLink = 4
	// mostElements bounds an array of anything but bytes.
	mostElements = 16
	// mostStatements refuses the state of a whole library, which no search could fill sensibly.
	mostStatements = 2000
)

const fillLoop = `    unsigned long i;
    for (i = 0; i < size; i++) bytes[i] = __VERIFIER_nondet_uchar();
`

const blockFunction = `
static void *seltzer_bytes(unsigned long size, int zeros) {
    unsigned char *bytes = __builtin_calloc(size + zeros, 1);
` + fillLoop + `    return bytes;
}
`

const stringFunction = `
static void *seltzer_string(void) {
    unsigned long size = %s;
    __VERIFIER_assume(size <= %d);
    return seltzer_bytes(size, 1);
}
`

// unmakeable names a type for which there is no rule.
type unmakeable string

func (u unmakeable) Error() string { return string(u) }

// maker writes the statements that give variables their values.
type maker struct {
	maxLen int
	lines  []string
	indent int
	names  int // how many helper variables there are
	// open has the structures that are being filled, outermost first.
	open []*dwarf.StructType
}

// writeCall returns a main that calls a function, and the most bytes of its tests if those are one string.
func writeCall(function string, parameters []variable, maxLen int, hasStdin bool) (code string, raw int) {
	m := &maker{maxLen: maxLen, indent: 1}
	var names []string
	for i, parameter := range parameters {
		name := cmp.Or(parameter.name, fmt.Sprint("argument", i+1))
		if name == function {
			name += "_"
		}
		names = append(names, name)
		m.line("static %s;", declare(cmp.Or(spell(parameter.of), "void *"), name))
	}
	m.fillAll(parameters, names, func(i int, cause error) {
		m.lines = append(m.lines, fmt.Sprintf(`#error "Seltzer cannot make argument %d of %s, %s: %s"`, i+1, function, names[i], cause))
	})
	m.line("%s(%s);", function, strings.Join(names, ", "))
	code = "\nint main(void) {\n" + strings.Join(m.lines, "\n") + "\n    return 0;\n}\n"
	if strings.Contains(code, "seltzer_string()") {
		code = fmt.Sprintf(stringFunction, readLength(maxLen), maxLen) + code
	}
	if strings.Contains(code, "seltzer_bytes(") {
		code = blockFunction + code
	}
	// One length and one run of bytes are all that is read.
	if strings.Count(code, inputPrefix) == 2 && strings.Count(code, "seltzer_bytes(") == 2 && strings.Count(code, "seltzer_string()") <= 1 &&
		strings.Contains(code, readLength(maxLen)) && len(parameters) <= 2 && !strings.Contains(code, "for (seltzer_") && !hasStdin {
		raw = maxLen
		code = strings.NewReplacer(readLength(maxLen), fmt.Sprintf("%s(%d)", sizeFunction, maxLen), fillLoop, "    "+bytesFunction+"(bytes, size);\n",
			fmt.Sprintf("    __VERIFIER_assume(size <= %d);\n", maxLen), "").Replace(code)
	}
	return code, raw
}

func (m *maker) line(format string, values ...any) {
	m.lines = append(m.lines, strings.Repeat("    ", m.indent)+fmt.Sprintf(format, values...))
}

func (m *maker) block(head string, body func() error) error {
	m.line("%s", strings.TrimSpace(head+" {"))
	m.indent++
	err := body()
	m.indent--
	m.line("}")
	return err
}

func (m *maker) newName(stem string) string {
	m.names++
	return fmt.Sprint("seltzer_", stem, m.names)
}

// fillAll gives values to the parameters of a function or the members of a structure, which C knows as places.
// It takes back the code of one that it cannot make, and reports that.
func (m *maker) fillAll(variables []variable, places []string, failed func(int, error)) {
	lengths := pairLengths(variables)
	done := map[int]bool{}
	for _, length := range lengths {
		done[length] = false
	}
	hasSource := slices.ContainsFunc(variables, func(v variable) bool {
		target := pointee(v.of)
		return target != nil && isConst(target) && (isByte(target) || isVoid(target))
	})
	for i, v := range variables {
		if _, isLength := done[i]; isLength {
			continue
		}
		var err error
		before := len(m.lines)
		if length, isArray := lengths[i]; isArray {
			if !done[length] {
				done[length] = true
				m.fillLength(places[length], variables[length].of, pointee(v.of))
				before = len(m.lines)
			}
			err = m.fillArray(places[i], pointee(v.of), places[length], hasSource && len(m.open) == 0)
		} else {
			err = m.fill(places[i], v.of)
		}
		if err != nil {
			m.lines = m.lines[:before]
			failed(i, err)
		}
	}
}

func (m *maker) fillLength(place string, length, element dwarf.Type) {
	most := mostElements
	if isByte(element) || isVoid(element) {
		most = m.maxLen
	}
	if size := bare(length).Size(); size < 4 {
		most = min(most, 1<<(8*size-1)-1)
	}
	m.line("%s = %s;", place, readLength(most))
	m.line("__VERIFIER_assume((unsigned long)%s <= %d);", place, most)
}

// fillArray takes a buffer that the function may change for its output, if there is another that it only reads.
func (m *maker) fillArray(place string, element dwarf.Type, length string, hasSource bool) error {
	switch bytes := isByte(element) || isVoid(element); {
	case bytes && hasSource && !isConst(element):
		m.line("%s = __builtin_calloc(%s, 1);", place, length)
	case bytes:
		m.line("%s = seltzer_bytes(%s, 0);", place, length)
	default:
		return m.allocate(place, element, length)
	}
	return nil
}

// allocate points place at new elements. They are filled through a pointer that is not const.
func (m *maker) allocate(place string, element dwarf.Type, count string) error {
	name := m.newName("block")
	return m.block("", func() error {
		typeName := cmp.Or(spell(element), "__typeof__(*"+place+")")
		m.line("%s = __builtin_calloc(%s, sizeof *%s);", declare(typeName, "*"+name), count, name)
		m.line("%s = (void *)%s;", place, name)
		if count == "1" {
			return m.fill(name+"[0]", element)
		}
		return m.fillEach(name, element, count)
	})
}

func (m *maker) fillEach(array string, element dwarf.Type, count string) error {
	index := m.newName("i")
	m.line("long %s;", index)
	return m.block(fmt.Sprintf("for (%s = 0; %[1]s < (long)%s; %[1]s++)", index, count), func() error {
		return m.fill(array+"["+index+"]", element)
	})
}

func (m *maker) fill(place string, t dwarf.Type) error {
	if len(m.lines) > mostStatements {
		return unmakeable("it leads to too much data")
	}
	if name := inputFor(t); name != "" {
		m.line("%s = %s%s();", place, inputPrefix, name)
		return nil
	}
	switch shape := bare(t).(type) {
	case *dwarf.EnumType:
		m.fillEnum(place, shape)
		return nil
	case *dwarf.PtrType:
		return m.fillPointer(place, shape.Type)
	case *dwarf.StructType:
		return m.fillStruct(place, shape)
	case *dwarf.ArrayType:
		if shape.Count <= 0 {
			return unmakeable("an array has no stated length")
		}
		count := shape.Count
		if bare(shape.Type).Common().Name == "char" {
			count-- // It stays a string, as all memory starts as zero.
		}
		return m.fillEach(place, shape.Type, fmt.Sprint(count))
	}
	return unmakeable("there is no rule for its type")
}

func (m *maker) fillEnum(place string, enum *dwarf.EnumType) {
	var values []int64
	var tests []string
	for _, constant := range enum.Val {
		values, tests = append(values, constant.Val), append(tests, place+" == "+constant.Name)
	}
	slices.Sort(values)
	if values = slices.Compact(values); len(values) > 2 && values[len(values)-1]-values[0] == int64(len(values)-1) {
		tests = []string{fmt.Sprintf("%d <= (int)%s && (int)%[2]s <= %d", values[0], place, values[len(values)-1])}
	}
	m.line("%s = %sint();", place, inputPrefix)
	m.line("__VERIFIER_assume(%s);", strings.Join(tests, " || "))
}

func (m *maker) fillPointer(place string, target dwarf.Type) error {
	if isByte(target) {
		m.line("%s = seltzer_string();", place)
		return nil
	}
	switch shape := bare(target).(type) {
	case *dwarf.VoidType:
		return unmakeable("a pointer to void has no length beside it")
	case *dwarf.FuncType:
		return unmakeable("there is no rule for a pointer to a function")
	case *dwarf.StructType:
		// A link may be null, and at some depth it must be.
		switch depth := countOf(m.open, shape); {
		case depth >= deepestLink || depth > 0 && len(m.lines) > mostStatements/2:
			return nil
		case depth > 0:
			return m.block("if ("+inputPrefix+"bool())", func() error { return m.allocate(place, target, "1") })
		}
	}
	return m.allocate(place, target, "1")
}

func countOf(open []*dwarf.StructType, wanted *dwarf.StructType) (count int) {
	for _, shape := range open {
		if shape == wanted {
			count++
		}
	}
	return count
}

func (m *maker) fillStruct(place string, shape *dwarf.StructType) (err error) {
	switch {
	case shape.Kind == "union":
		return unmakeable("there is no rule for a union")
	case shape.Incomplete:
		return unmakeable("struct " + shape.StructName + " is not defined in this file")
	case countOf(m.open, shape) >= deepestLink:
		return unmakeable("struct " + shape.StructName + " holds an array of itself")
	}
	m.open = append(m.open, shape)
	defer func() { m.open = m.open[:len(m.open)-1] }()
	var members []variable
	var places []string
	for _, field := range shape.Field {
		member := place + "." + field.Name
		switch {
		case field.Name == "" && field.BitSize > 0:
			continue
		case field.Name == "":
			member = place // its members count as those of the structure around it
		case isConst(field.Type) && field.BitSize == 0 && spell(field.Type) != "":
			member = "(*(" + declare(spell(field.Type), "*") + ")&" + member + ")"
		}
		members, places = append(members, variable{field.Name, field.Type}), append(places, member)
	}
	m.fillAll(members, places, func(i int, cause error) {
		if err == nil {
			err = fmt.Errorf("in member %s, %w", cmp.Or(members[i].name, "without a name"), cause)
		}
	})
	return err
}

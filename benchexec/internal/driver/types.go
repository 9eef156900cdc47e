package driver

import (
	"debug/dwarf"
	"regexp"
	"slices"
	"strings"
)

// bare strips typedefs and qualifiers.
func bare(t dwarf.Type) dwarf.Type {
	for {
		switch wrapped := t.(type) {
		case *dwarf.TypedefType:
			t = wrapped.Type
		case *dwarf.QualType:
			t = wrapped.Type
		default:
			return t
		}
	}
}

func isConst(t dwarf.Type) bool {
	switch wrapped := t.(type) {
	case *dwarf.TypedefType:
		return isConst(wrapped.Type)
	case *dwarf.QualType:
		return wrapped.Qual == "const" || isConst(wrapped.Type)
	}
	return false
}

// pointee is nil unless t is a pointer.
func pointee(t dwarf.Type) dwarf.Type {
	if pointer, ok := bare(t).(*dwarf.PtrType); ok {
		return pointer.Type
	}
	return nil
}

func isVoid(t dwarf.Type) bool {
	_, void := bare(t).(*dwarf.VoidType)
	return void
}

func isByte(t dwarf.Type) bool {
	switch bare(t).(type) {
	case *dwarf.CharType, *dwarf.UcharType:
		return true
	}
	return false
}

// inputFor returns what follows __VERIFIER_nondet_ for a number, and is empty for any other type.
func inputFor(t dwarf.Type) string {
	integers := map[int64]string{1: "char", 2: "short", 4: "int", 8: "longlong"}
	switch t = bare(t); t.(type) {
	case *dwarf.BoolType:
		return "bool"
	case *dwarf.FloatType:
		if t.Size() == 4 {
			return "float"
		}
		return "double"
	case *dwarf.CharType, *dwarf.IntType:
		if name, ok := integers[t.Size()]; ok {
			return name
		}
		return "uint128"
	case *dwarf.UcharType, *dwarf.UintType:
		if name, ok := integers[t.Size()]; ok {
			return "u" + name
		}
		return "uint128"
	}
	return ""
}

// spell names a type so that a variable of it can be assigned. It is empty where that takes more than a prefix.
func spell(t dwarf.Type) string {
	switch t := t.(type) {
	case *dwarf.QualType:
		return spell(t.Type)
	case *dwarf.TypedefType:
		if inner := spell(t.Type); isConst(t) && inner != "" {
			return inner
		}
		return t.Name
	case *dwarf.StructType:
		return tagged(t.Kind, t.StructName)
	case *dwarf.EnumType:
		return tagged("enum", t.EnumName)
	case *dwarf.PtrType:
		target := spell(t.Type)
		if target == "" {
			return ""
		}
		if isConst(t.Type) && strings.HasSuffix(target, "*") {
			target += "const"
		} else if isConst(t.Type) {
			target = "const " + target
		}
		return declare(target, "*")
	case *dwarf.VoidType:
		return "void"
	case *dwarf.ComplexType:
		return ""
	}
	return t.Common().Name
}

func tagged(kind, tag string) string {
	if tag == "" {
		return ""
	}
	return kind + " " + tag
}

func declare(typeName, name string) string {
	if strings.HasSuffix(typeName, "*") {
		return typeName + name
	}
	return typeName + " " + name
}

// lengthName matches such names as n, len, srcSize, num_items and cbData.
var lengthName = regexp.MustCompile(`^[nNl]$|^(n_|cb|nb|nmemb|nelem|nitem)|(?i:len(gth)?|size|count|num|cap(acity)?|bytes|cnt|sz)($|[_A-Z\d])`)

func (v variable) isLength() bool {
	name := inputFor(v.of)
	if name == "" || slices.Contains([]string{"bool", "float", "double"}, name) {
		return false
	}
	return lengthName.MatchString(v.name) || strings.HasSuffix(spell(v.of), "size_t")
}

// pairLengths returns for each pointer the index of its length. Pointers in a row take the lengths that follow
// them, as in (source, target, source_size, target_size) or (a, b, size); failing that, the one just before.
func pairLengths(variables []variable) map[int]int {
	lengths := map[int]int{}
	taken := -1 // the last length that has a pointer
	for start := 0; start < len(variables); start++ {
		end := start
		for end < len(variables) && pointee(variables[end].of) != nil {
			end++
		}
		next := end
		for next < len(variables) && variables[next].isLength() {
			next++
		}
		pointers := slices.DeleteFunc(indices(start, end), func(i int) bool { return !mayBeArray(variables, i, end, next) })
		paired := min(len(pointers), next-end)
		for i, pointer := range pointers {
			switch rank := i - (len(pointers) - paired); {
			case rank >= 0:
				lengths[pointer], taken = end+rank, end+rank
			case paired > 0 && !isText(variables[pointer].of):
				lengths[pointer] = end
			case paired == 0 && pointer == start && start-1 > taken && variables[start-1].isLength():
				lengths[pointer], taken = start-1, start-1
			}
		}
		start = end
	}
	return lengths
}

// countName is stricter than lengthName, since a structure is mostly the one object that a function works on.
var countName = regexp.MustCompile(`^[nN]($|[_A-Z]|memb|elem|item)|(?i:count|num|cnt)`)

func mayBeArray(variables []variable, pointer, firstLength, afterLengths int) bool {
	target := pointee(variables[pointer].of)
	if isVoid(target) || inputFor(target) != "" {
		return true
	}
	if firstLength < afterLengths {
		return pointer == firstLength-1 && countName.MatchString(variables[firstLength].name)
	}
	return pointer > 0 && countName.MatchString(variables[pointer-1].name)
}

func isText(t dwarf.Type) bool { return bare(pointee(t)).Common().Name == "char" }

func indices(start, end int) (all []int) {
	for i := start; i < end; i++ {
		all = append(all, i)
	}
	return all
}

package calls

import (
	"debug/dwarf"
	"fmt"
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

func isInteger(t dwarf.Type) bool {
	name := inputFor(t)
	return name != "" && name != "bool" && name != "float" && name != "double"
}

func isSigned(t dwarf.Type) bool {
	return isInteger(t) && !strings.HasPrefix(inputFor(t), "u") || enumOf(t) != nil
}

func enumOf(t dwarf.Type) *dwarf.EnumType {
	enum, _ := bare(t).(*dwarf.EnumType)
	return enum
}

// structOf is nil unless t is a structure or a union.
func structOf(t dwarf.Type) *dwarf.StructType {
	structure, _ := bare(t).(*dwarf.StructType)
	return structure
}

func isChar(t dwarf.Type) bool { return t != nil && bare(t).Common().Name == "char" }

// unqualified names a type so that a variable of it can be assigned.
func unqualified(t dwarf.Type) dwarf.Type {
	switch wrapped := t.(type) {
	case *dwarf.QualType:
		return unqualified(wrapped.Type)
	case *dwarf.TypedefType:
		if isConst(t) && declare(unqualified(wrapped.Type), "") != "" {
			return unqualified(wrapped.Type)
		}
	}
	return t
}

// declare returns the declaration of a name, which may be empty. It is empty for a type that has no name.
func declare(t dwarf.Type, name string) string {
	var base string
	switch t := t.(type) {
	case nil, *dwarf.VoidType:
		base = "void"
	case *dwarf.QualType:
		if _, qualifiesPointer := t.Type.(*dwarf.PtrType); t.Qual != "const" {
			return declare(t.Type, name)
		} else if qualifiesPointer {
			return declare(t.Type, "const "+name)
		} else if inner := declare(t.Type, name); inner != "" {
			return "const " + inner
		}
	case *dwarf.PtrType:
		switch t.Type.(type) {
		case *dwarf.FuncType, *dwarf.ArrayType:
			return declare(t.Type, "(*"+name+")")
		}
		return declare(t.Type, "*"+name)
	case *dwarf.ArrayType:
		return declare(t.Type, fmt.Sprintf("%s[%d]", name, max(t.Count, 1)))
	case *dwarf.FuncType:
		return declare(t.ReturnType, name+"("+listParameters(t, func(int) string { return "" })+")")
	case *dwarf.StructType:
		if t.StructName != "" {
			base = t.Kind + " " + t.StructName
		}
	case *dwarf.EnumType:
		if base = "int"; t.EnumName != "" {
			base = "enum " + t.EnumName
		}
	case *dwarf.ComplexType:
		base = map[bool]string{true: "_Complex float", false: "_Complex double"}[t.Size() == 8]
	default:
		base = t.Common().Name
	}
	if base == "" {
		return ""
	}
	return strings.TrimSpace(base + " " + name)
}

func listParameters(t *dwarf.FuncType, name func(int) string) string {
	var parameters []string
	for i, parameter := range t.ParamType {
		if _, isOpen := parameter.(*dwarf.DotDotDotType); !isOpen {
			parameters = append(parameters, declare(parameter, name(i)))
		} else if i > 0 {
			parameters = append(parameters, "...")
		}
	}
	if len(t.ParamType) == 0 {
		return "void"
	}
	return strings.Join(parameters, ", ")
}

// keyOf is the same for a structure in any of a program's files, and empty for any other type.
func keyOf(t dwarf.Type) string {
	structure := structOf(t)
	switch wrapped := t.(type) {
	case *dwarf.QualType:
		return keyOf(wrapped.Type)
	case *dwarf.TypedefType:
		if structure != nil && keyOf(wrapped.Type) == "" {
			return wrapped.Name
		}
		return keyOf(wrapped.Type)
	}
	if structure == nil {
		return ""
	}
	return declare(structure, "")
}

package smt

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"seltzer/fuzz/internal/solve/expr"
)

// This file writes a query as if floats were real numbers, and wide integers never wrapped.

const realsPreamble = `(set-option :pp.decimal true)(set-option :pp.decimal_precision 60)
(define-fun cut ((a Real)) Int (ite (>= a 0.0) (to_int a) (- (to_int (- a)))))
(define-fun quotient ((a Int) (b Int)) Int (ite (>= a 0) (div a b) (- (div (- a) b))))
`

// In these forms, A, B and C stand for the operands, and U and V for the first two as unsigned numbers.
var (
	realForms = map[expr.Op]string{
		expr.FloatAdd: "(+ A B)", expr.FloatSub: "(- A B)", expr.FloatMul: "(* A B)", expr.FloatDiv: "(/ A B)",
		expr.FloatEqual: "(= A B)", expr.FloatLess: "(< A B)", expr.FloatToFloat: "A",
		expr.FloatToSigned: "(cut A)", expr.FloatToUnsigned: "(cut A)", expr.Select: "(ite A B C)",
		expr.Xor: "(- A)", // of the sign bit
	}
	integerForms = map[expr.Op]string{
		expr.Add: "(+ A B)", expr.Sub: "(- A B)", expr.Mul: "(* A B)",
		expr.SignedDiv: "(quotient A B)", expr.SignedRem: "(- A (* B (quotient A B)))",
		expr.UnsignedDiv: "(div U V)", expr.UnsignedRem: "(mod U V)",
		expr.Equal: "(= A B)", expr.SignedLess: "(< A B)", expr.UnsignedLess: "(< U V)",
		expr.SignExtend: "A", expr.ZeroExtend: "U", expr.Extract: "A", expr.Select: "(ite A B C)",
		expr.SignedToFloat: "(to_real A)", expr.UnsignedToFloat: "(to_real U)",
	}
	booleanForms = map[expr.Op]string{
		expr.And: "(and A B)", expr.Or: "(or A B)", expr.Xor: "(xor A B)", expr.Equal: "(= A B)",
		expr.Select: "(ite A B C)", expr.ZeroExtend: "(ite A 1 0)",
	}
	callForms = map[string]string{
		"floor": "(to_real (to_int A))", "ceil": "(- (to_real (to_int (- A))))", "trunc": "(to_real (cut A))",
		"round": "(to_real (cut (+ A (ite (< A 0.0) (- 0.5) 0.5))))", "rint": "(to_real (to_int (+ A 0.5)))",
		"fabs": "(abs A)", "fmin": "(ite (< A B) A B)", "fmax": "(ite (< A B) B A)", "fmod": "(- A (* B (to_real (cut (/ A B)))))",
	}
)

// Narrower integers wrap in the ordinary course of things, so they do here too.
const unwrappedBits = 32

type realScript struct {
	script
	isFloat []bool // by node
}

func translateToReals(graph *expr.Graph, conditions []expr.ID) *script {
	cone := graph.Cone(conditions...)
	s := &realScript{script{graph: graph, tactic: wordTactic}, graph.Floats(cone)}
	s.parse = s.parseNumber
	s.write(realsPreamble)
	for _, variable := range graph.Variables(cone) {
		s.variables = append(s.variables, variable)
		switch width := graph.Width(variable); {
		case width == 1:
			s.printf("(declare-const %s Bool)\n", name(variable))
		case s.isFloat[variable]:
			s.printf("(declare-const %s Real)\n", name(variable))
		default:
			s.printf("(declare-const %s Int)(assert (and (<= (- %[2]s) %[1]s) (< %[1]s %[2]s)))\n", name(variable), power(width-1))
		}
	}
	s.assert(cone, s.operation, func() {
		s.write("(and true")
		for _, condition := range conditions {
			s.write(" ", s.term(condition, false))
		}
		s.write(")")
	})
	return &s.script
}

func power(exponent int) string { return new(big.Int).Lsh(big.NewInt(1), uint(exponent)).String() }

func (s *realScript) formOf(id expr.ID) (form string, ofFloats bool) {
	n := s.graph.Node(id)
	last := n.Operands()[len(n.Operands())-1]
	switch {
	case n.Op == expr.FloatCall:
		return callForms[expr.FunctionOf(n).Name], true
	case s.graph.Width(last) == 1:
		return booleanForms[n.Op], false
	case n.Op == expr.Extract && (n.Value.Low > 0 || n.Width() == 1):
		return "", false
	case n.Op == expr.Select || n.Op == expr.Xor:
		ofFloats = s.isFloat[id]
	default:
		ofFloats = realForms[n.Op] != ""
	}
	if ofFloats {
		return realForms[n.Op], true
	}
	return integerForms[n.Op], false
}

func (s *realScript) operation(id expr.ID) {
	n := s.graph.Node(id)
	form, ofFloats := s.formOf(id)
	s.inexpressible = s.inexpressible || form == ""
	if width := n.Width(); width > 1 && !s.isFloat[id] && (width < unwrappedBits || n.Op == expr.Extract) {
		form = fmt.Sprintf("(- (mod (+ %s %s) %s) %[2]s)", form, power(width-1), power(width))
	}
	for _, letter := range form {
		switch letter {
		case 'A', 'B', 'C':
			s.write(s.term(n.Operands()[letter-'A'], ofFloats))
		case 'U', 'V':
			operand := n.Operands()[letter-'U']
			s.printf("(ite (< %s 0) (+ %[1]s %s) %[1]s)", s.term(operand, false), power(s.graph.Width(operand)))
		default:
			s.write(string(letter))
		}
	}
}

func (s *realScript) term(id expr.ID, asFloat bool) string {
	n := s.graph.Node(id)
	switch {
	case n.Op != expr.Const:
		// A float whose bits are also read as an integer has no place among the reals.
		s.inexpressible = s.inexpressible || n.Width() > 1 && s.isFloat[id] != asFloat
		return name(id)
	case n.Width() == 1:
		return strconv.FormatBool(id == expr.True)
	case asFloat:
		x := min(max(n.Value.Float(n.Width()), -math.MaxFloat64), math.MaxFloat64)
		if exact := new(big.Rat).SetFloat64(x); exact != nil {
			return fmt.Sprintf("(/ %s.0 %s.0)", exact.Num(), exact.Denom())
		}
		s.inexpressible = true
		return ""
	case n.Value.Big().Bit(n.Width()-1) == 1:
		return fmt.Sprintf("(- %s %s)", n.Value.Big(), power(n.Width()))
	default:
		return n.Value.Big().String()
	}
}

// parseNumber rounds a value such as -0.333? to its variable's type.
func (s *realScript) parseNumber(variable expr.ID, word string) (uint64, error) {
	width := s.graph.Width(variable)
	switch {
	case width == 1:
		if holds, err := strconv.ParseBool(word); !holds {
			return 0, err
		}
		return 1, nil
	case s.isFloat[variable]:
		x, err := strconv.ParseFloat(strings.TrimSuffix(word, "?"), width)
		return expr.OfFloat(x, width).Low, err
	default:
		whole, err := strconv.ParseInt(word, 10, width)
		return uint64(whole), err
	}
}

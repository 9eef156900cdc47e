package smt

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"seltzer/fuzz/internal/solve/expr"
)

var (
	vectorFunctions = map[expr.Op]string{
		expr.Add: "bvadd", expr.Sub: "bvsub", expr.Mul: "bvmul",
		expr.UnsignedDiv: "bvudiv", expr.SignedDiv: "bvsdiv", expr.UnsignedRem: "bvurem", expr.SignedRem: "bvsrem",
		expr.ShiftLeft: "bvshl", expr.ShiftRight: "bvlshr", expr.SignedShiftRight: "bvashr",
		expr.And: "bvand", expr.Or: "bvor", expr.Xor: "bvxor", expr.Concat: "concat",
		expr.Equal: "=", expr.UnsignedLess: "bvult", expr.SignedLess: "bvslt",
	}
	booleanFunctions = map[expr.Op]string{
		expr.And: "and", expr.Or: "or", expr.Xor: "xor", expr.Equal: "=",
		expr.Add: "xor", expr.Sub: "xor", expr.Mul: "and",
	}
	floatFunctions = map[expr.Op]string{
		expr.FloatAdd: "fp.add RNE", expr.FloatSub: "fp.sub RNE", expr.FloatMul: "fp.mul RNE", expr.FloatDiv: "fp.div RNE",
		expr.FloatEqual: "fp.eq", expr.FloatLess: "fp.lt",
	}
)

// sort is the SMT-LIB sort in which a term is written.
type sort uint8

const (
	vector sort = iota
	boolean
	float
)

// script is a query in SMT-LIB.
type script struct {
	graph         *expr.Graph
	text          []byte
	variables     []expr.ID
	tactic        string
	parse         func(variable expr.ID, word string) (uint64, error)
	inexpressible bool // it has a function that SMT lacks
}

// translate declares the variables of the conditions and asserts them all.
func translate(graph *expr.Graph, query Query) *script {
	if query.OnReals {
		return translateToReals(graph, query.Conditions)
	}
	cone := graph.Cone(query.Conditions...)
	s := &script{graph: graph, variables: graph.Variables(cone), tactic: bitTactic, parse: parseBits}
	if query.ByWords {
		s.tactic = wordTactic
	}
	for _, variable := range s.variables {
		s.printf("(declare-const %s (_ BitVec %d))\n", name(variable), graph.Width(variable))
	}
	s.assert(cone, func(id expr.ID) { s.operation(graph.Node(id)) }, func() { s.call("and true", boolean, query.Conditions) })
	return s
}

func parseBits(_ expr.ID, word string) (uint64, error) {
	return strconv.ParseUint(strings.Replace(word, "#", "0", 1), 0, 64)
}

// assert binds each operation by a let, so that the text grows with the graph and not with the tree that it stands for.
func (s *script) assert(cone []expr.ID, writeOperation func(expr.ID), writeClaim func()) {
	s.write("(assert\n")
	open := 1
	for _, id := range cone {
		if len(s.graph.Node(id).Operands()) > 0 {
			s.write("(let((", name(id), " ")
			writeOperation(id)
			s.write("))\n")
			open++
		}
	}
	writeClaim()
	for range open {
		s.write(")")
	}
	s.write("\n")
}

func name(id expr.ID) string { return "e" + strconv.Itoa(int(id)) }

func (s *script) write(parts ...string) {
	for _, part := range parts {
		s.text = append(s.text, part...)
	}
}

func (s *script) printf(format string, args ...any) { s.text = fmt.Appendf(s.text, format, args...) }

func (s *script) call(function string, want sort, operands []expr.ID) {
	s.write("(", function)
	for _, operand := range operands {
		s.write(" ")
		s.term(operand, want)
	}
	s.write(")")
}

// sortOf tells in which sort operation writes a node.
func (s *script) sortOf(n *expr.Node) sort {
	switch n.Op {
	case expr.Equal, expr.UnsignedLess, expr.SignedLess, expr.FloatEqual, expr.FloatLess:
		return boolean
	case expr.FloatAdd, expr.FloatSub, expr.FloatMul, expr.FloatDiv,
		expr.FloatToFloat, expr.SignedToFloat, expr.UnsignedToFloat, expr.FloatCall:
		return float
	default:
		if n.Width() == 1 && (n.Op == expr.Select || booleanFunctions[n.Op] != "") {
			return boolean
		}
		return vector
	}
}

// term writes a reference to an expression, converted to the wanted sort.
func (s *script) term(id expr.ID, want sort) {
	n := s.graph.Node(id)
	switch have := s.sortOf(n); {
	case n.Op == expr.Const && want == boolean:
		s.write(strconv.FormatBool(id == expr.True))
	case n.Op == expr.Const && want == vector:
		s.write("(_ bv", n.Value.Big().String(), " ", strconv.Itoa(n.Width()), ")")
	case have == want:
		s.write(name(id))
	case have == boolean:
		s.write("(ite ", name(id), " #b1 #b0)")
	case have == float:
		s.write("(fp.to_ieee_bv ", name(id), ")")
	case want == boolean:
		s.write("(= ", name(id), " #b1)")
	default:
		s.tactic = floatTactic
		s.call("(_ to_fp "+format(n.Width())+")", vector, []expr.ID{id})
	}
}

// format gives the bits of a float's exponent and significand.
func format(width int) string {
	if width == 32 {
		return "8 24"
	}
	return "11 53"
}

func (s *script) operation(n *expr.Node) {
	operands := n.Operands()
	from := s.graph.Width(operands[0])
	switch n.Op {
	case expr.Select:
		s.write("(ite ")
		s.term(operands[0], boolean)
		for _, arm := range operands[1:] {
			s.write(" ")
			s.term(arm, s.sortOf(n))
		}
		s.write(")")
	case expr.Extract:
		s.call(fmt.Sprintf("(_ extract %d %d)", int(n.Value.Low)+n.Width()-1, n.Value.Low), vector, operands)
	case expr.ZeroExtend:
		s.call(fmt.Sprintf("(_ zero_extend %d)", n.Width()-from), vector, operands)
	case expr.SignExtend:
		s.call(fmt.Sprintf("(_ sign_extend %d)", n.Width()-from), vector, operands)
	case expr.FloatToFloat, expr.SignedToFloat, expr.UnsignedToFloat, expr.FloatToSigned, expr.FloatToUnsigned:
		s.conversion(n)
	case expr.Lookup:
		s.lookup(n, 0, 1<<from)
	case expr.FloatCall:
		function := expr.FunctionOf(n)
		if !function.Binary {
			operands = operands[:1]
		}
		s.tactic, s.inexpressible = floatTactic, s.inexpressible || function.SMT == ""
		s.call(function.SMT, float, operands)
	case expr.FloatAdd, expr.FloatSub, expr.FloatMul, expr.FloatDiv, expr.FloatEqual, expr.FloatLess:
		s.tactic = floatTactic
		s.call(floatFunctions[n.Op], float, operands)
	default:
		switch {
		case n.Op == expr.Xor && operands[1] == expr.True:
			s.call("not", boolean, operands[:1])
		case from == 1 && booleanFunctions[n.Op] != "":
			s.call(booleanFunctions[n.Op], boolean, operands)
		default:
			s.call(vectorFunctions[n.Op], vector, operands)
		}
	}
}

func (s *script) conversion(n *expr.Node) {
	s.tactic = floatTactic
	switch n.Op {
	case expr.FloatToFloat:
		s.call("(_ to_fp "+format(n.Width())+") RNE", float, n.Operands())
	case expr.SignedToFloat:
		s.call("(_ to_fp "+format(n.Width())+") RNE", vector, n.Operands())
	case expr.UnsignedToFloat:
		s.call("(_ to_fp_unsigned "+format(n.Width())+") RNE", vector, n.Operands())
	case expr.FloatToSigned:
		s.call(fmt.Sprintf("(_ fp.to_sbv %d) RTZ", n.Width()), float, n.Operands())
	default:
		s.call(fmt.Sprintf("(_ fp.to_ubv %d) RTZ", n.Width()), float, n.Operands())
	}
}

// lookup writes the entries from start on as a tree of choices on the bits of the index. Count is a power of two.
func (s *script) lookup(n *expr.Node, start, count int) {
	entries := s.graph.Entries(n)
	entry := func(i int) uint64 {
		if i < len(entries) {
			return entries[i]
		}
		return 0
	}
	same := 1
	for same < count && entry(start+same) == entry(start) {
		same++
	}
	if same == count {
		s.printf("(_ bv%d %d)", entry(start), n.Width())
		return
	}
	half := count / 2
	s.printf("(ite (= #b0 ((_ extract %[1]d %[1]d) ", bits.TrailingZeros(uint(half)))
	s.term(n.Operands()[0], vector)
	s.write(")) ")
	s.lookup(n, start, half)
	s.write(" ")
	s.lookup(n, start+half, half)
	s.write(")")
}

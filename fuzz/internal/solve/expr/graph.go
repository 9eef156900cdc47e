// Package expr holds expressions over the values of an input, and solves conditions on them where
// that is cheap.
//
// Every expression is a vector of bits. A condition has one bit, and a float is its IEEE bits.
package expr

import (
	"cmp"
	"slices"
)

// Op is an operation. Those on integers mean what they mean in SMT-LIB. The tracing runtime uses
// the same numbers.
type Op uint16

// The operations.
const (
	Const Op = iota
	Variable
	Add
	Sub
	Mul
	UnsignedDiv
	SignedDiv
	UnsignedRem
	SignedRem
	ShiftLeft
	ShiftRight
	SignedShiftRight
	And
	Or
	Xor
	FloatAdd
	FloatSub
	FloatMul
	FloatDiv
	Concat // the first operand gives the high bits
	Select
	Extract
	ZeroExtend
	SignExtend
	FloatToFloat
	SignedToFloat
	UnsignedToFloat
	FloatToSigned
	FloatToUnsigned
	Lookup    // in a table of constants
	FloatCall // of a Function; one argument stands twice
	Equal
	UnsignedLess
	SignedLess
	FloatEqual
	FloatLess
)

// ID names an expression in a Graph. Equal expressions have equal IDs, and operands have lower IDs
// than their users.
type ID uint32

// The IDs that every graph starts with.
const (
	none ID = iota
	False
	True
)

// Node is one operation.
type Node struct {
	Op    Op
	width uint16
	args  [3]ID
	// Value is a Const's value, a Variable's index in the input, an Extract's lowest bit, the number of a
	// Lookup's table, or a FloatCall's Function.
	Value Word
}

// Width is the number of bits in the result.
func (n *Node) Width() int { return int(n.width) }

// Operands lists the node's operands.
func (n *Node) Operands() []ID {
	count := 0
	for count < len(n.args) && n.args[count] != none {
		count++
	}
	return n.args[:count]
}

// Graph makes expressions, simplifying and sharing them. It is not safe for concurrent use.
type Graph struct {
	nodes []Node
	// ids has each node, and each operation that was simplified to another node.
	ids    map[Node]ID
	tables []lookupTable
	// nesting counts the simplifications that are under way.
	nesting int

	// Scratch space with an element for each node, so that a walk costs only what it visits.
	visited []uint32 // equal to walk for the nodes that the present walk has seen
	walk    uint32
	links   []ID
	values  []Word
}

// NewGraph returns a graph that holds only False and True.
func NewGraph() *Graph {
	g := &Graph{nodes: make([]Node, 1), ids: map[Node]ID{}}
	g.Const(1, Small(0))
	g.Const(1, Small(1))
	return g
}

// Len is the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Bytes estimates the graph's memory.
func (g *Graph) Bytes() int64 {
	const perNode, perEntry = 80, 64 // with the room that slices and maps keep for growth
	bytes := int64(len(g.nodes))*perNode + int64(len(g.ids))*perEntry
	for _, t := range g.tables {
		bytes += int64(len(t.entries)) * 8
	}
	return bytes
}

// Node returns the node of an expression, which must not be changed.
func (g *Graph) Node(id ID) *Node { return &g.nodes[id] }

// Width is the number of bits in an expression.
func (g *Graph) Width(id ID) int { return g.nodes[id].Width() }

// Const returns the lowest bits of a value.
func (g *Graph) Const(width int, value Word) ID {
	return g.make(Node{Op: Const, width: uint16(width), Value: value.cut(width)})
}

// Variable returns the lowest bits of the input's value at an index.
func (g *Graph) Variable(width, index int) ID {
	return g.make(Node{Op: Variable, width: uint16(width), Value: Small(uint64(index))})
}

// Binary applies an operation to two operands, of equal width unless it is Concat.
func (g *Graph) Binary(op Op, a, b ID) ID {
	width := g.Width(a)
	switch {
	case op == Concat:
		width += g.Width(b)
	case op >= Equal:
		width = 1
	}
	if op.commutes() && (g.constant(a) || a > b && !g.constant(b)) {
		a, b = b, a
	}
	return g.make(Node{Op: op, width: uint16(width), args: [3]ID{a, b}})
}

// Not inverts each bit.
func (g *Graph) Not(a ID) ID { return g.Binary(Xor, a, g.Const(g.Width(a), ones(MaxWidth))) }

// Select returns a where the condition holds, and b elsewhere.
func (g *Graph) Select(condition, a, b ID) ID {
	return g.make(Node{Op: Select, width: g.nodes[a].width, args: [3]ID{condition, a, b}})
}

// Extract returns width bits of a, from the bit low upwards.
func (g *Graph) Extract(a ID, low, width int) ID {
	if width == g.Width(a) {
		return a
	}
	return g.make(Node{Op: Extract, width: uint16(width), args: [3]ID{a}, Value: Small(uint64(low))})
}

// Convert applies an extension or a conversion of floats. An extension to fewer bits truncates.
func (g *Graph) Convert(op Op, a ID, width int) ID {
	if (op == ZeroExtend || op == SignExtend) && width <= g.Width(a) {
		return g.Extract(a, 0, width)
	}
	return g.make(Node{Op: op, width: uint16(width), args: [3]ID{a}})
}

func (op Op) commutes() bool {
	return op == Add || op == Mul || op == And || op == Or || op == Xor || op == Equal
}

func (g *Graph) constant(id ID) bool { return g.nodes[id].Op == Const }

func (g *Graph) make(n Node) ID {
	id, known := g.ids[n]
	if known {
		return id
	}
	g.nesting++
	id = g.simplify(&n)
	g.nesting--
	if id == none {
		id = ID(len(g.nodes))
		g.nodes = append(g.nodes, n)
	}
	g.ids[n] = id
	return id
}

// rebuild makes the operation of n on other operands of the same widths.
func (g *Graph) rebuild(n Node, args [3]ID) ID {
	if len(n.Operands()) == 2 && n.Op != FloatCall {
		return g.Binary(n.Op, args[0], args[1])
	}
	n.args = args
	return g.make(n)
}

// startWalk forgets which nodes were visited, and fits the scratch space to the graph.
func (g *Graph) startWalk() {
	missing := len(g.nodes) - len(g.visited)
	g.visited = append(g.visited, make([]uint32, missing)...)
	g.links = append(g.links, make([]ID, missing)...)
	g.values = append(g.values, make([]Word, missing)...)
	g.walk++
}

// Cone lists the roots and all that they are made of, each operand before its users.
func (g *Graph) Cone(roots ...ID) []ID {
	g.startWalk()
	var cone []ID
	add := func(ids []ID) {
		for _, id := range ids {
			if g.visited[id] != g.walk {
				g.visited[id] = g.walk
				cone = append(cone, id)
			}
		}
	}
	add(roots)
	done := 0
	for ; done < len(cone); done++ {
		add(g.nodes[cone[done]].Operands())
	}
	return g.sortVisited(cone)
}

// sortVisited sorts the nodes of the present walk. Where they lie close together, it is quicker to list them again.
func (g *Graph) sortVisited(cone []ID) []ID {
	const denseSpan = 32
	if len(cone) < denseSpan || int(slices.Max(cone)) > denseSpan*len(cone) {
		slices.Sort(cone)
		return cone
	}
	for id, listed := ID(0), 0; listed < len(cone); id++ {
		if g.visited[id] == g.walk {
			cone[listed] = id
			listed++
		}
	}
	return cone
}

// Variables lists the variables among some nodes.
func (g *Graph) Variables(cone []ID) []ID {
	var variables []ID
	for _, id := range cone {
		if g.nodes[id].Op == Variable {
			variables = append(variables, id)
		}
	}
	return variables
}

// operations lists the nodes that are neither variables nor constants.
func (g *Graph) operations(cone []ID) []ID {
	return slices.DeleteFunc(slices.Clone(cone), func(id ID) bool { return g.nodes[id].args[0] == none })
}

// Index is the place of a variable in the input.
func (g *Graph) Index(variable ID) int { return int(g.nodes[variable].Value.Low) }

// Substitute returns the roots with some variables replaced by expressions of the same width.
func (g *Graph) Substitute(roots []ID, replacements map[ID]ID) []ID {
	return g.rewrite(roots, func(id ID) ID {
		return cmp.Or(replacements[id], id)
	})
}

// rewrite passes each node of the roots to change, once its operands have been changed.
func (g *Graph) rewrite(roots []ID, change func(ID) ID) []ID {
	return g.rewriteFrom(roots, func(_, rebuilt ID) ID { return change(rebuilt) })
}

// rewriteFrom also tells change what each node was before.
func (g *Graph) rewriteFrom(roots []ID, change func(original, rebuilt ID) ID) []ID {
	for _, id := range g.Cone(roots...) {
		n := g.nodes[id]
		args := n.args
		for i, operand := range n.Operands() {
			args[i] = g.links[operand]
		}
		rebuilt := id
		if args != n.args {
			rebuilt = g.rebuild(n, args)
		}
		g.links[id] = change(id, rebuilt)
	}
	results := make([]ID, len(roots))
	for i, root := range roots {
		results[i] = g.links[root]
	}
	return results
}

// Groups gives each root a label. Two roots have the same label if a chain of roots that share
// variables links them.
func (g *Graph) Groups(roots []ID) []ID {
	find := func(id ID) ID {
		for g.links[id] != id {
			g.links[id] = g.links[g.links[id]]
			id = g.links[id]
		}
		return id
	}
	for _, id := range g.Cone(roots...) {
		g.links[id] = id
		for _, operand := range g.nodes[id].Operands() {
			if !g.constant(operand) {
				g.links[find(id)] = find(operand)
			}
		}
	}
	labels := make([]ID, len(roots))
	for i, root := range roots {
		labels[i] = find(root)
	}
	return labels
}

// Conjuncts splits conditions at each "and". The result is sorted and has neither repeats nor True.
func (g *Graph) Conjuncts(conditions []ID) []ID {
	var parts []ID
	seen := map[ID]bool{True: true}
	for stack := slices.Clone(conditions); len(stack) > 0; {
		id := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if seen[id] {
			continue
		}
		seen[id] = true
		inner, negated := g.Negated(id)
		switch n := g.nodes[inner]; {
		case n.Op == And && !negated:
			stack = append(stack, n.args[0], n.args[1])
		case n.Op == Or && negated:
			stack = append(stack, g.Not(n.args[0]), g.Not(n.args[1]))
		default:
			parts = append(parts, id)
		}
	}
	slices.Sort(parts)
	return parts
}

// Negated returns the condition that id negates and true, or else id itself and false.
func (g *Graph) Negated(id ID) (ID, bool) {
	if n := &g.nodes[id]; n.Op == Xor && n.args[1] == True {
		return n.args[0], true
	}
	return id, false
}

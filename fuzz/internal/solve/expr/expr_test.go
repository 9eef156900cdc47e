package expr

import (
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"
)

var testWidths = []int{1, 3, 8, 16, 32, 64, 128}

// term is an expression with the value that its operations give before any simplifying.
type term struct {
	id    ID
	value Word
}

// generator makes random expressions over a fixed input.
type generator struct {
	*Graph
	random *rand.Rand
	input  []uint64
}

func newGenerator(seed uint64) *generator {
	g := &generator{Graph: NewGraph(), random: rand.New(rand.NewPCG(seed, 0))}
	for range 3 * len(testWidths) {
		g.input = append(g.input, g.word().Low)
	}
	return g
}

func (g *generator) word() Word {
	w := Word{g.random.Uint64(), g.random.Uint64()}.cut(g.random.IntN(5) * g.random.IntN(33))
	if g.random.IntN(3) == 0 {
		return w.not()
	}
	return w
}

// raw computes the value of an operation apart from the simplifier.
func (g *generator) raw(id ID, n Node, operands ...term) term {
	var values [3]Word
	for i, operand := range operands {
		n.args[i], values[i] = operand.id, operand.value
	}
	n.width = uint16(g.Width(id))
	return term{id, g.compute(&n, values[0], values[1], values[2])}
}

func (g *generator) binary(op Op, a, b term) term {
	return g.raw(g.Binary(op, a.id, b.id), Node{Op: op}, a, b)
}

func (g *generator) term(width, depth int) term {
	place := g.random.IntN(len(testWidths))
	other := testWidths[place]
	switch choice := g.random.IntN(10); {
	case depth <= 0 && choice < 4:
		value := g.word().cut(width)
		return term{g.Const(width, value), value}
	case depth <= 0 && width == other && width <= 64:
		index := 3*place + choice%3
		return term{g.Variable(width, index), Small(g.input[index]).cut(width)}
	case other > width && (depth <= 0 || choice < 2):
		a, low := g.term(other, depth-1), g.random.IntN(2)*g.random.IntN(other-width+1)
		return g.raw(g.Extract(a.id, low, width), Node{Op: Extract, Value: Small(uint64(low))}, a)
	case other < width && choice < 6:
		a, op := g.term(other, depth-1), ZeroExtend+Op(choice%2)
		return g.raw(g.Convert(op, a.id, width), Node{Op: op}, a)
	case depth <= 0:
		return g.term(width, depth)
	case other < width && choice == 6:
		return g.binary(Concat, g.term(width-other, depth-1), g.term(other, depth-1))
	case choice == 7:
		condition, a, b := g.term(1, depth-1), g.term(width, depth-1), g.term(width, depth-1)
		return g.raw(g.Select(condition.id, a.id, b.id), Node{Op: Select}, condition, a, b)
	case width == 1 && choice < 7:
		return g.binary(Equal+Op(choice%3), g.term(other, depth-1), g.term(other, g.random.IntN(depth)))
	default:
		return g.binary(Add+Op(g.random.IntN(int(Xor-Add)+1)), g.term(width, depth-1), g.term(width, g.random.IntN(depth)))
	}
}

// conditions returns some that hold for the generator's input.
func (g *generator) conditions(count, depth int) []ID {
	var conditions []ID
	for range count {
		condition := g.term(1, depth)
		if condition.value.Low == 0 {
			condition.id = g.Not(condition.id)
		}
		conditions = append(conditions, condition.id)
	}
	return g.Conjuncts(conditions)
}

func (g *Graph) hold(conditions []ID, input []uint64) bool {
	return !slices.Contains(g.Evaluate(conditions, input), Word{})
}

func TestSimplifyingKeepsValues(t *testing.T) {
	for seed := range uint64(300) {
		g := newGenerator(seed)
		for i := range 100 {
			want := g.term(testWidths[i%len(testWidths)], 1+i%5)
			if got := g.Evaluate([]ID{want.id}, g.input)[0]; got != want.value {
				t.Fatalf("seed %d, term %d: %v after simplifying, %v before", seed, i, got, want.value)
			}
		}
	}
}

func TestNarrowingKeepsSolutions(t *testing.T) {
	narrowings := 0
	for seed := range uint64(2000) {
		g := newGenerator(seed)
		narrowed, replacements := g.Narrow(g.conditions(12, 1))
		if !g.hold(narrowed, g.input) {
			t.Fatalf("seed %d: a solution was lost", seed)
		}
		for variable, replacement := range replacements {
			narrowings++
			if values := g.Evaluate([]ID{variable, replacement}, g.input); values[0] != values[1] {
				t.Fatalf("seed %d: %v became %v", seed, values[0], values[1])
			}
		}
	}
	if narrowings < 100 {
		t.Errorf("only %d variables were narrowed", narrowings)
	}
}

func TestRangesRefute(t *testing.T) {
	g := NewGraph()
	x := g.Variable(32, 0)
	narrowed, _ := g.Narrow(g.Conjuncts([]ID{
		g.Binary(SignedLess, g.Const(32, Small(9)), x), g.Binary(SignedLess, x, g.Const(32, Small(10))),
	}))
	if !slices.Equal(narrowed, []ID{False}) {
		t.Errorf("9 < x < 10 became %v", narrowed)
	}
}

func TestSearchFindsMostSolutionsAndOnlySolutions(t *testing.T) {
	const rounds = 1000
	solved := 0
	for seed := range uint64(rounds) {
		g := newGenerator(seed)
		conditions := g.conditions(4, 3)
		model, found := g.Search(conditions, nil, g.random)
		if !found {
			continue
		}
		solved++
		input := make([]uint64, len(g.input))
		for index, value := range model {
			input[index] = value
		}
		if !g.hold(conditions, input) {
			t.Fatalf("seed %d: %v is no solution", seed, model)
		}
	}
	if solved < rounds*8/10 {
		t.Errorf("solved %d of %d", solved, rounds)
	}
}

func TestGroupsFollowSharedVariables(t *testing.T) {
	g := NewGraph()
	less := func(a, b int) ID { return g.Binary(UnsignedLess, g.Variable(8, a), g.Variable(8, b)) }
	isSeven := func(a int) ID { return g.Binary(Equal, g.Variable(8, a), g.Const(8, Small(7))) }
	labels := g.Groups([]ID{less(0, 1), isSeven(2), less(1, 2), isSeven(3)})
	if labels[0] != labels[1] || labels[1] != labels[2] || labels[2] == labels[3] {
		t.Errorf("labels %v, want the first three alike and the last apart", labels)
	}
}

func TestEnumerateAgreesWithBruteForce(t *testing.T) {
	const count, width = 4, 2
	verdicts := map[bool]int{}
	for seed := range uint64(300) {
		g := newGenerator(seed)
		variable := func() ID { return g.Variable(width, g.random.IntN(count)) }
		var conditions []ID
		for range 5 {
			sum := g.Binary(Add+Op(g.random.IntN(3)), variable(), variable())
			conditions = append(conditions, g.Binary(Equal+Op(g.random.IntN(3)), sum, variable()))
		}
		input, solvable := make([]uint64, count), false
		for choice := range uint64(1 << (count * width)) {
			for i := range input {
				input[i] = choice >> (i * width)
			}
			solvable = solvable || g.hold(conditions, input)
		}
		model, decided := g.Enumerate(g.Conjuncts(conditions), g.random)
		if !decided {
			continue
		}
		for index, value := range model {
			input[index] = value
		}
		if verdicts[solvable]++; solvable != (model != nil) || solvable && !g.hold(conditions, input) {
			t.Fatalf("seed %d: model %v, solvable %v", seed, model, solvable)
		}
	}
	if verdicts[true] < 20 || verdicts[false] < 20 {
		t.Errorf("too few verdicts of one kind: %v", verdicts)
	}
}

func TestLongChainsKeepTheirValueOnASmallStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(32 << 20))
	g := NewGraph()
	x := g.Variable(32, 0)
	sum := x
	for range 100_000 {
		sum = g.Binary(Add, sum, x)
	}
	if got := g.Evaluate([]ID{g.Extract(sum, 0, 8)}, []uint64{3})[0]; got != Small(3*100_001%256) {
		t.Errorf("the lowest byte of the sum is %v", got)
	}
}

package expr

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// floats makes expressions on doubles.
type floats struct{ *Graph }

func (g floats) number(x float64) ID { return g.Const(64, Small(math.Float64bits(x))) }
func (g floats) less(a, b ID) ID     { return g.Binary(FloatLess, a, b) }

func (g floats) call(name string, a ID) ID {
	return g.Call(Function(slices.IndexFunc(Functions, func(f FunctionRow) bool { return f.Name == name })), a, a)
}

func (g floats) between(low float64, a ID, high float64) []ID {
	return []ID{g.less(g.number(low), a), g.less(a, g.number(high))}
}

func (g floats) distance(x, y ID, fromX, fromY float64) ID {
	x, y = g.Binary(FloatSub, x, g.number(fromX)), g.Binary(FloatSub, y, g.number(fromY))
	return g.call("sqrt", g.Binary(FloatAdd, g.Binary(FloatMul, x, x), g.Binary(FloatMul, y, y)))
}

const mostMoves = 20_000

func (g floats) descend(conditions []ID, variables int, seed uint64) ([]float64, bool) {
	model, found := g.Descend(conditions, make([]uint64, variables), rand.New(rand.NewPCG(seed, 0)), func(moves int) bool { return moves < mostMoves })
	values := make([]float64, variables)
	for index, bits := range model {
		values[index] = math.Float64frombits(bits)
	}
	return values, found
}

func TestDescentFindsWhereCirclesMeet(t *testing.T) {
	g := floats{NewGraph()}
	x, y := g.Variable(64, 0), g.Variable(64, 1)
	var conditions []ID
	for _, centre := range [][2]float64{{0, 0}, {900, 0}, {0, 700}} {
		radius := math.Hypot(321-centre[0], -123-centre[1])
		conditions = append(conditions, g.between(radius-0.001, g.distance(x, y, centre[0], centre[1]), radius+0.001)...)
	}
	for seed := range uint64(5) {
		if at, found := g.descend(conditions, 2, seed); !found || math.Hypot(at[0]-321, at[1]+123) > 0.01 {
			t.Errorf("seed %d: found %t, at %v", seed, found, at)
		}
	}
}

func TestDescentFollowsFunctionsThatSMTLacks(t *testing.T) {
	for name, function := range map[string]func(float64) float64{"exp": math.Exp, "log": math.Log, "tanh": math.Tanh, "sin": math.Sin} {
		g := floats{NewGraph()}
		at, found := g.descend(g.between(0.7, g.call(name, g.Variable(64, 0)), 0.70001), 1, 1)
		if value := function(at[0]); !found || value <= 0.7 || value >= 0.70001 {
			t.Errorf("%s: found %t, with the value %v", name, found, value)
		}
	}
}

// The sum is large enough only very near to one of the 4,096 corners.
func TestDescentFindsACornerOfItsBox(t *testing.T) {
	const variables = 12
	g := floats{NewGraph()}
	sum, conditions := g.number(0), []ID(nil)
	for i := range variables {
		x := g.Variable(64, i)
		conditions = append(conditions, g.between(-1, x, 1)...)
		sum = g.Binary(FloatAdd, sum, g.Binary(FloatMul, x, g.number(float64(1-i%2*2))))
	}
	at, found := g.descend(append(conditions, g.less(g.number(variables-0.001), sum)), variables, 1)
	for i, x := range at {
		if x *= float64(1 - i%2*2); !found || x < 0.999 || x >= 1 {
			t.Fatalf("found %t, at %v", found, at)
		}
	}
}

func TestDescentGivesUpWhereThereIsNoSolutionOrNoFloat(t *testing.T) {
	g := floats{NewGraph()}
	x := g.Variable(64, 0)
	for name, condition := range map[string]ID{
		"a negative square": g.less(g.Binary(FloatMul, x, x), g.number(-1)),
		"integers":          g.Binary(Equal, g.Binary(Mul, x, x), g.Const(64, Small(49))),
	} {
		if at, found := g.descend([]ID{condition}, 1, 1); found {
			t.Errorf("%s: found %v", name, at)
		}
	}
}

// layer applies random weights and a ReLU.
func (g floats) layer(below []ID, size int, random *rand.Rand) (above []ID) {
	for range size {
		sum := g.number(0.1)
		for _, x := range below {
			sum = g.Binary(FloatAdd, sum, g.Binary(FloatMul, x, g.number(random.NormFloat64()/math.Sqrt(float64(len(below))))))
		}
		above = append(above, g.Select(g.less(sum, g.number(0)), g.number(0), sum))
	}
	return above
}

func TestDescentInvertsANetwork(t *testing.T) {
	const variables, tolerance = 8, 1e-5
	for seed := range uint64(4) {
		g, random := floats{NewGraph()}, rand.New(rand.NewPCG(seed, 1))
		var neurons, conditions []ID
		var planted []uint64
		for i := range variables {
			neurons, planted = append(neurons, g.Variable(64, i)), append(planted, math.Float64bits(2*random.Float64()-1))
			conditions = append(conditions, g.between(-1, neurons[i], 1)...)
		}
		for _, size := range []int{20, 20, 12} {
			neurons = g.layer(neurons, size, random)
		}
		for i, value := range g.Evaluate(neurons, planted) {
			miss := g.Binary(FloatSub, neurons[i], g.number(value.Float(64)))
			conditions = append(conditions, g.less(g.call("fabs", miss), g.number(tolerance)))
		}
		if _, found := g.descend(conditions, variables, seed); !found {
			t.Errorf("seed %d: no input gives the planted outputs", seed)
		}
	}
}

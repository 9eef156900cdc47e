package expr

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// A start that has not led to a solution in so many moves has found a local minimum.
	leastMovesPerStart = 60
	movesPerVariable   = 20
	// A walk among corners tries this many of the variables that the gradient names, and takes the best.
	cornerCandidates = 3
	// A start far from the given one draws numbers of up to so many binary digits.
	largestStartExponent = 12
)

// box is the range to which comparisons with constants confine a float.
type box struct{ low, high float64 }

func (b box) bounded() bool { return !math.IsInf(b.low, 0) && !math.IsInf(b.high, 0) }

func (b box) limit(x float64) float64 { return min(max(x, b.low), b.high) }

// letsFall says whether a value in the box can move against its slope.
func (b box) letsFall(x, slope float64) bool {
	return slope > 0 && x > b.low || slope < 0 && x < b.high
}

// descent solves conditions on floats as if they were on real numbers.
type descent struct {
	*Graph
	random           *rand.Rand
	conditions       []ID
	cone, operations []ID
	variables        []ID // those that are floats
	boxes            []box
	isFloat          []bool    // by node
	slopes           []float64 // by node
	course
}

// Descend looks for values under which all conditions hold, by moving the floats among their variables along
// the gradient of a condition that fails, as far as would mend it if it were linear. It stays within the
// bounds of each variable, and also walks among the corners of that box, where networks and linear code take
// their extremes. It asks goOn before each move, and returns the value of each variable by index.
func (g *Graph) Descend(conditions []ID, input []uint64, random *rand.Rand, goOn func(moves int) bool) (map[int]uint64, bool) {
	d := newDescent(g, g.withoutZeroTerms(conditions), random)
	g.evaluateCone(d.cone, input)
	if len(d.variables) == 0 {
		return nil, false
	}
	hasCorners := !slices.ContainsFunc(d.boxes, func(b box) bool { return !b.bounded() })
	for start, moves := 0, 0; ; start++ {
		onCorners := hasCorners && start%2 == 1
		d.restart(start, onCorners)
		for range leastMovesPerStart + movesPerVariable*len(d.variables) {
			failing := inverter{g, random}.failing(d.conditions)
			if failing == none {
				return d.model(conditions, input)
			}
			if moves++; !goOn(moves) {
				return nil, false
			}
			if !d.mend(failing, onCorners) {
				break
			}
		}
	}
}

func newDescent(g *Graph, conditions []ID, random *rand.Rand) *descent {
	d := &descent{Graph: g, random: random, conditions: conditions, cone: g.Cone(conditions...)}
	d.operations, d.isFloat, d.slopes = g.operations(d.cone), g.Floats(d.cone), make([]float64, len(g.nodes))
	d.variables = slices.DeleteFunc(g.Variables(d.cone), func(id ID) bool { return !d.isFloat[id] })
	d.boxes = slices.Repeat([]box{{math.Inf(-1), math.Inf(1)}}, len(d.variables))
	for _, condition := range conditions {
		d.confine(condition)
	}
	return d
}

// withoutZeroTerms drops the products with zero, of which sparse matrices are full. That is exact for finite numbers.
func (g *Graph) withoutZeroTerms(conditions []ID) []ID {
	isZero := func(id ID) bool { return g.constant(id) && g.nodes[id].Value.Float(g.Width(id)) == 0 }
	return g.Conjuncts(g.rewrite(conditions, func(id ID) ID {
		n := g.nodes[id]
		for side := range 2 {
			switch {
			case n.Op == FloatMul && isZero(n.args[side]):
				return n.args[side]
			case n.Op == FloatAdd && isZero(n.args[side]):
				return n.args[1-side]
			}
		}
		return id
	}))
}

// orderOf takes apart "a < b", "a <= b" and their negations. It says whether a is to be the lesser.
func (g *Graph) orderOf(condition ID) (a, b ID, ascending, ok bool) {
	inner, negated := g.Negated(condition)
	n := &g.nodes[inner]
	if n.Op == Or {
		less, equal := &g.nodes[n.args[0]], &g.nodes[n.args[1]]
		if less.Op == FloatEqual {
			less, equal = equal, less
		}
		if equal.Op != FloatEqual || equal.args != less.args && equal.args != [3]ID{less.args[1], less.args[0]} {
			return none, none, false, false
		}
		n = less
	}
	return n.args[0], n.args[1], !negated, n.Op == FloatLess
}

func (d *descent) confine(condition ID) {
	variable, limit, below, ok := d.orderOf(condition)
	if d.constant(variable) {
		variable, limit, below = limit, variable, !below
	}
	if d.nodes[variable].Op == FloatToFloat {
		variable = d.nodes[variable].args[0]
	}
	i, known := slices.BinarySearch(d.variables, variable)
	if !ok || !known || !d.constant(limit) {
		return
	}
	if bound := d.nodes[limit].Value.Float(d.Width(limit)); below {
		d.boxes[i].high = min(d.boxes[i].high, bound)
	} else {
		d.boxes[i].low = max(d.boxes[i].low, bound)
	}
}

func (d *descent) set(i int, x float64) {
	d.values[d.variables[i]] = OfFloat(d.boxes[i].limit(x), d.Width(d.variables[i]))
}

// restart keeps the given input the first time, as far as it is finite.
func (d *descent) restart(start int, onCorners bool) {
	d.course = course{cautious: d.random.IntN(4) > 0, damping: leastDamping}
	scale := math.Ldexp(1, d.random.IntN(largestStartExponent))
	for i, variable := range d.variables {
		x, b := d.number(variable), d.boxes[i]
		switch {
		case onCorners:
			x = math.Inf(2*d.random.IntN(2) - 1)
		case start == 0 && !math.IsNaN(x) && !math.IsInf(x, 0):
		case b.bounded() && (b.high-b.low <= 2*scale || d.random.IntN(2) == 0):
			x = b.low + (b.high-b.low)*d.random.Float64()
		default:
			x = scale * d.random.NormFloat64()
		}
		d.set(i, x)
	}
	d.evaluateCone(d.operations, nil)
}

// culprit returns a comparison whose turning would help to give a condition the wanted value.
func (d *descent) culprit(id ID, wanted uint64) (comparison *Node, holds bool) {
	for {
		if a, b, ascending, ok := d.orderOf(id); ok {
			return &Node{Op: FloatLess, args: [3]ID{a, b}}, ascending == (wanted == 1)
		}
		n := &d.nodes[id]
		switch {
		case n.Op >= Equal:
			return n, wanted == 1
		case n.Op == Xor && n.args[1] == True:
			id, wanted = n.args[0], 1-wanted
		case n.Op == And || n.Op == Or:
			side := d.random.IntN(2)
			if d.values[n.args[side]].Low == wanted {
				side = 1 - side
			}
			id = n.args[side]
		case n.Op == Select:
			id = n.args[2-d.values[n.args[0]].Low]
		default:
			return nil, false
		}
	}
}

// mend makes one move against a failing condition. It returns false where there is no slope to follow.
func (d *descent) mend(failing ID, onCorners bool) bool {
	comparison, holds := d.culprit(failing, 1)
	if comparison == nil {
		return false
	}
	left, right := comparison.args[0], comparison.args[1]
	isEquality := comparison.Op == Equal || comparison.Op == FloatEqual
	if !isEquality && !holds || isEquality && d.number(left) < d.number(right) {
		left, right = right, left
	}
	// From here on, left is to come down.
	if !onCorners && (!isEquality || !holds) {
		return d.lower(left, right)
	}
	if d.differentiate(inequality{left, right, 1}); onCorners {
		return d.changeCorner(left, right)
	}
	return d.step(d.number(left)-d.number(right), d.random.IntN(4) == 0)
}

func (d *descent) movable() []int {
	var movable []int
	for i, variable := range d.variables {
		if d.boxes[i].letsFall(d.number(variable), d.slopes[variable]) {
			movable = append(movable, i)
		}
	}
	return movable
}

// step lowers the differentiated value by excess. An exact equality may need the last bits of one variable alone.
func (d *descent) step(excess float64, alone bool) bool {
	movable := d.movable()
	if alone && len(movable) > 0 {
		movable = movable[d.random.IntN(len(movable)):][:1]
	}
	var squares float64
	for _, i := range movable {
		squares += d.slopes[d.variables[i]] * d.slopes[d.variables[i]]
	}
	factor := excess / squares
	if math.IsNaN(factor) || math.IsInf(factor, 0) {
		return false
	}
	for _, i := range movable {
		d.set(i, d.number(d.variables[i])-factor*d.slopes[d.variables[i]])
	}
	d.evaluateCone(d.operations, nil)
	return true
}

// changeCorner moves one variable to its other bound.
func (d *descent) changeCorner(left, right ID) bool {
	movable := d.movable()
	if len(movable) == 0 {
		return false
	}
	flip := func(i int) {
		other := d.boxes[i].low
		if d.number(d.variables[i]) <= other {
			other = d.boxes[i].high
		}
		d.set(i, other)
	}
	best, least := 0, math.Inf(1)
	for range 1 + d.random.IntN(2*cornerCandidates) {
		i := movable[d.random.IntN(len(movable))]
		flip(i)
		d.evaluateCone(d.operations, nil)
		if excess := d.number(left) - d.number(right); !(excess >= least) {
			best, least = i, excess
		}
		flip(i)
	}
	flip(best)
	d.evaluateCone(d.operations, nil)
	return true
}

// model returns the present values, if the conditions as they were given hold for them too.
func (d *descent) model(given []ID, input []uint64) (map[int]uint64, bool) {
	model, solution := map[int]uint64{}, slices.Clone(input)
	for _, variable := range d.variables {
		if index := d.Index(variable); index < len(solution) {
			model[index], solution[index] = d.values[variable].Low, d.values[variable].Low
		}
	}
	return model, !slices.Contains(d.Evaluate(given, solution), Word{})
}

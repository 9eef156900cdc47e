package expr

import (
	"math/bits"
	"math/rand/v2"
	"slices"
)

// A search over domains stops after some tens of milliseconds, and leaves the rest to the solver.
const (
	domainBits      = 6       // the values of a variable fit the bits of one word
	mostTableBits   = 16      // in the variables of one condition together
	tableEvaluation = 1 << 23 // of nodes, for all tables
	domainWork      = 1 << 23 // rows of tables, for all the search
	firstFailures   = 8       // before the first restart; each allows half as many again
)

// table is a condition as the list of its solutions. It has a row for each choice of values for
// all its variables but the last, which holds the values of the last that complete a solution.
type table struct {
	variables []int
	rows      []uint64
	failures  int
}

// puzzle is a search in which each variable has a set of values that are still possible.
type puzzle struct {
	random  *rand.Rand
	widths  []int
	domains []uint64
	tables  [][]*table // by variable
	work    int        // left in all
	// failures is what is left of this restart, and restarts chooses the order of the values.
	failures, restarts int
}

// Enumerate decides conditions that each tie a few variables of a few bits, as puzzles have them.
// It backtracks over values and strikes out those that no longer fit, which sees at once what a SAT
// solver must learn bit by bit. It returns a nil model if there is no solution.
func (g *Graph) Enumerate(conditions []ID, random *rand.Rand) (model map[int]uint64, decided bool) {
	variables := g.Variables(g.Cone(conditions...))
	p := puzzle{random: random, tables: make([][]*table, len(variables)), work: domainWork}
	for _, variable := range variables {
		p.widths, p.domains = append(p.widths, g.Width(variable)), append(p.domains, ones(1<<min(g.Width(variable), domainBits)).Low)
	}
	// On single bits the SAT solver is the better one.
	if len(variables) == 0 || slices.Max(p.widths) == 1 || slices.Max(p.widths) > domainBits || !g.fitTables(conditions) {
		return nil, false
	}
	for _, condition := range conditions {
		t := g.tabulate(condition, variables)
		for _, variable := range t.variables {
			p.tables[variable] = append(p.tables[variable], t)
		}
	}
	solved, decided := p.solve()
	if solved {
		model = map[int]uint64{}
		for i, variable := range variables {
			model[g.Index(variable)] = uint64(bits.TrailingZeros64(p.domains[i]))
		}
	}
	return model, decided
}

func (g *Graph) fitTables(conditions []ID) bool {
	evaluations := 0
	for _, condition := range conditions {
		cone, width := g.Cone(condition), 0
		for _, variable := range g.Variables(cone) {
			width += g.Width(variable)
		}
		if evaluations += len(cone) << min(width, mostTableBits); width == 0 || width > mostTableBits || evaluations > tableEvaluation {
			return false
		}
	}
	return true
}

func (g *Graph) tabulate(condition ID, all []ID) *table {
	cone := g.Cone(condition)
	variables, t, width := g.Variables(cone), &table{}, 0
	for _, variable := range variables {
		place, _ := slices.BinarySearch(all, variable)
		t.variables, width = append(t.variables, place), width+g.Width(variable)
	}
	g.evaluateCone(cone, nil)
	operations := g.operations(cone)
	lastWidth := g.Width(variables[len(variables)-1])
	t.rows = make([]uint64, 1<<(width-lastWidth))
	for choice := range uint64(1) << width {
		rest := choice
		for _, variable := range slices.Backward(variables) {
			g.values[variable], rest = Small(rest).cut(g.Width(variable)), rest>>g.Width(variable)
		}
		g.evaluateCone(operations, nil)
		t.rows[choice>>lastWidth] |= g.values[condition].Low << (choice & (1<<lastWidth - 1))
	}
	return t
}

func (p *puzzle) solve() (solved, decided bool) {
	for variable := range p.domains {
		if !p.propagate(variable) {
			return false, true
		}
	}
	for allowed := firstFailures; p.work > 0; allowed += allowed / 2 {
		p.failures = allowed
		if solved = p.descend(); solved || p.failures > 0 && p.work > 0 {
			return solved, true
		}
		p.restarts++
	}
	return false, false
}

// descend gives each variable one value, or else leaves the domains as they were.
func (p *puzzle) descend() bool {
	variable := p.tightest()
	if variable < 0 {
		return true
	}
	before := slices.Clone(p.domains)
	for untried := before[variable]; untried != 0 && p.failures > 0 && p.work > 0; {
		value := p.choose(untried)
		p.domains[variable], untried = value, untried&^value
		if p.propagate(variable) && p.descend() {
			return true
		}
		copy(p.domains, before)
		p.failures--
	}
	return false
}

// tightest is the open variable with the fewest values for the failures of its tables, or -1.
func (p *puzzle) tightest() int {
	best, bestSize, bestWeight := -1, 1, 0
	for variable, domain := range p.domains {
		size, weight := bits.OnesCount64(domain), 1
		if size == 1 {
			continue
		}
		for _, t := range p.tables[variable] {
			weight += t.failures
		}
		if p.work -= len(p.tables[variable]); size*bestWeight < bestSize*weight {
			best, bestSize, bestWeight = variable, size, weight
		}
	}
	return best
}

// choose takes the highest value, the lowest or any, by turns from one restart to the next.
func (p *puzzle) choose(values uint64) uint64 {
	skip := [...]int{bits.OnesCount64(values) - 1, 0, p.random.IntN(bits.OnesCount64(values))}[p.restarts%3]
	for range skip {
		values &= values - 1
	}
	return values & -values
}

// propagate strikes out values until each one that is left is in a solution of each of its tables.
// It returns false if a variable has none left.
func (p *puzzle) propagate(changed int) bool {
	for pending := []int{changed}; len(pending) > 0; pending = pending[1:] {
		for _, t := range p.tables[pending[0]] {
			var supported [mostTableBits]uint64
			if !p.support(t, 0, 0, &supported) {
				t.failures++
				return false
			}
			for i, variable := range t.variables {
				if p.domains[variable] != supported[i] && !slices.Contains(pending[1:], variable) {
					pending = append(pending, variable)
				}
				p.domains[variable] = supported[i]
			}
		}
	}
	return true
}

// support collects the values that occur in solutions, given a choice for the variables before one.
func (p *puzzle) support(t *table, place, row int, supported *[mostTableBits]uint64) (found bool) {
	variable := t.variables[place]
	if place == len(t.variables)-1 {
		p.work--
		supported[place] |= t.rows[row] & p.domains[variable]
		return t.rows[row]&p.domains[variable] != 0
	}
	for values := p.domains[variable]; values != 0; values &= values - 1 {
		if value := bits.TrailingZeros64(values); p.support(t, place+1, row<<p.widths[variable]|value, supported) {
			supported[place], found = supported[place]|1<<value, true
		}
	}
	return found
}

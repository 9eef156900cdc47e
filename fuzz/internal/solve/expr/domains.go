package expr

import (
	"math/bits"
	"math/rand/v2"
	"slices"
)

// A search over domains stops after some tens of milliseconds, and leaves the rest to the solver.
const (
	domainBits       = 6       // the values of a variable fit the bits of one word
	mostTableBits    = 20      // in the variables of one condition together
	mostTableNodes   = 256     // in one condition
	tableEvaluations = 1 << 22 // of nodes, for all tables
	domainWork       = 1 << 23 // rows of tables, for all the search
	firstFailures    = 8       // before the first restart; each allows half as many again
)

// table is a condition as the list of its solutions. It has a row for each choice of values for
// all its variables but the last, which holds the values of the last that complete a solution.
type table struct {
	condition  ID
	operations []ID
	variables  []int
	rows       []uint64
	failures   int
}

// puzzle is a search in which each variable has a set of values that are still possible.
type puzzle struct {
	*Graph
	random    *rand.Rand
	variables []ID
	widths    []int
	domains   []uint64
	tables    [][]*table // by variable
	work      int        // left in all
	// failures is what is left of this restart, and restarts chooses the order of the values.
	failures, restarts int
}

// Enumerate decides conditions that each tie a few variables of a few bits, as puzzles have them.
// It backtracks over values and strikes out those that no longer fit, which sees at once what a SAT
// solver must learn bit by bit. It returns a nil model if there is no solution.
func (g *Graph) Enumerate(conditions []ID, random *rand.Rand) (model map[int]uint64, decided bool) {
	p := g.newPuzzle(conditions, random, tableEvaluations)
	if p == nil {
		return nil, false
	}
	p.work = domainWork
	solved, decided := p.solve()
	if solved {
		model = p.model(func(variable int) int { return bits.TrailingZeros64(p.domains[variable]) })
	}
	return model, decided
}

// newPuzzle returns nil for conditions of another kind, or whose tables would take more than so many evaluations.
func (g *Graph) newPuzzle(conditions []ID, random *rand.Rand, evaluations int) *puzzle {
	p := &puzzle{Graph: g, random: random, variables: g.Variables(g.Cone(conditions...))}
	widest := 0
	for _, variable := range p.variables {
		width := g.Width(variable)
		p.widths, p.domains = append(p.widths, width), append(p.domains, ones(1<<min(width, domainBits)).Low)
		widest = max(widest, width)
	}
	// On single bits the SAT solver is the better one.
	if widest <= 1 || widest > domainBits || !p.addTables(conditions, evaluations) {
		return nil
	}
	return p
}

func (p *puzzle) model(valueOf func(variable int) int) map[int]uint64 {
	model := map[int]uint64{}
	for i, variable := range p.variables {
		model[p.Index(variable)] = uint64(valueOf(i))
	}
	return model
}

// addTables returns false if the tables would take too long to fill. Conditions on one variable go
// first, since they leave fewer values to list for the others.
func (p *puzzle) addTables(conditions []ID, mostEvaluations int) bool {
	tables := make([]*table, len(conditions))
	for i, condition := range conditions {
		if tables[i] = p.newTable(condition); tables[i] == nil {
			return false
		}
	}
	for _, t := range tables {
		if len(t.variables) == 1 {
			p.tabulate(t)
			p.domains[t.variables[0]] = t.rows[0]
		}
	}
	evaluations := 0
	for _, t := range tables {
		cost := len(t.operations)
		for _, variable := range t.variables {
			cost *= bits.OnesCount64(p.domains[variable])
		}
		evaluations += cost + p.rowsOf(t)
	}
	if evaluations > mostEvaluations {
		return false
	}
	p.tables = make([][]*table, len(p.variables))
	for _, t := range tables {
		p.tabulate(t)
		for _, variable := range t.variables {
			p.tables[variable] = append(p.tables[variable], t)
		}
	}
	return true
}

// newTable returns an empty table, or nil if the condition has too many bits for one.
func (p *puzzle) newTable(condition ID) *table {
	cone := p.Cone(condition)
	t, width := &table{condition: condition, operations: p.operations(cone)}, 0
	for _, variable := range p.Variables(cone) {
		place, _ := slices.BinarySearch(p.variables, variable)
		t.variables, width = append(t.variables, place), width+p.widths[place]
	}
	if width == 0 || width > mostTableBits || len(cone) > mostTableNodes {
		return nil
	}
	p.evaluateCone(cone, nil) // for its constants
	return t
}

func (p *puzzle) rowsOf(t *table) int {
	rows := 1
	for _, variable := range t.variables[:len(t.variables)-1] {
		rows <<= p.widths[variable]
	}
	return rows
}

func (p *puzzle) tabulate(t *table) {
	t.rows = make([]uint64, p.rowsOf(t))
	p.fill(t, 0, 0)
}

// fill lists the solutions, given a choice for the variables before one.
func (p *puzzle) fill(t *table, place, row int) {
	variable := t.variables[place]
	for values := p.domains[variable]; values != 0; values &= values - 1 {
		value := bits.TrailingZeros64(values)
		p.values[p.variables[variable]] = Small(uint64(value))
		if place < len(t.variables)-1 {
			p.fill(t, place+1, row<<p.widths[variable]|value)
			continue
		}
		p.evaluateCone(t.operations, nil)
		t.rows[row] |= p.values[t.condition].Low << value
	}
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

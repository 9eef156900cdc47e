package expr

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

const (
	arrangementEvaluations = 1 << 25
	// Fewer variables that must all differ are easy for any solver.
	leastPermuted = 6
	// A call of Advance takes about a millisecond.
	changesPerAdvance = 1 << 15
	// A conflict costs as much as a value that has been missing at this many local minima. Prices lose a quarter after so many.
	conflictPrice, minimaPerDiscount = 4, 64
	movesPerTemper                   = 4096
)

// tempers take turns, since some puzzles want a shake at nearly every local minimum and others hardly ever.
var tempers = [...]struct {
	sidewaysPercent int // of the moves that gain nothing, those that are made
	restingMoves    int // for a variable that no value made better
	minimaPerShake  int
	shakenVariables int
}{{90, 8, 30, 1}, {30, 3, 2, 2}}

// Arrangement is a local search for a puzzle in which many variables must all differ, as in adaptive search (Codognet and
// Diaz, SAGA 2001). It gives the variable with the most conflicts its best value, by a swap if another variable has that.
// Such puzzles often have many solutions, and yet nothing short for a SAT solver to learn.
type Arrangement struct {
	*puzzle
	cells []cell
	free  []int // the variables that no others define
	// counts has, for each set of variables that must all differ, how many of them hold each value.
	counts    [][1 << domainBits]int16
	conflicts int
	// needed has, for each set with as many variables as values, those values. A value that has often been missing has a
	// high price, and debt is the price of all that are.
	needed []uint64
	prices [][1 << domainBits]int
	debt   int

	moves, changes, minima int
}

// cell is a variable.
type cell struct {
	value uint8
	sets  []int
	// checks are its tables, but for those that a set or a definition stands for.
	checks []*check
	// definition, if set, gives the value from those of earlier variables.
	definition *check
	dependents []int // in order, with those that depend on it through others
	restsUntil int
}

type check struct {
	*table
	broken bool
}

// Arrange returns nil unless the conditions are such a puzzle. The search does not use the graph's scratch space.
func (g *Graph) Arrange(conditions []ID, random *rand.Rand) *Arrangement {
	p := g.newPuzzle(conditions, random, arrangementEvaluations)
	if p == nil || slices.Contains(p.domains, 0) {
		return nil
	}
	a := &Arrangement{puzzle: p, cells: make([]cell, len(p.variables))}
	if !a.findSets(a.sortTables()) {
		return nil
	}
	a.findDependents()
	for i := range a.cells {
		c := &a.cells[i]
		c.value = uint8(bits.TrailingZeros64(a.domains[i]))
		for _, set := range c.sets {
			a.conflicts += int(a.counts[set][c.value])
			a.counts[set][c.value]++
		}
	}
	for i := range a.cells {
		if a.assign(i, a.cells[i].value); a.cells[i].definition != nil {
			a.derive(i)
		}
	}
	for _, variable := range a.free {
		a.change(variable, a.unusedValue(variable))
	}
	return a
}

// sortTables finds the definitions and the checks, and returns for each variable those that it must differ from.
func (a *Arrangement) sortTables() (rivals [][]int) {
	rivals = make([][]int, len(a.cells))
	for variable, tables := range a.tables {
		for _, t := range tables {
			switch c := &a.cells[variable]; {
			case len(t.variables) == 1 || t.variables[len(t.variables)-1] != variable:
			case a.onlyDiffers(t):
				other := t.variables[0]
				rivals[variable], rivals[other] = append(rivals[variable], other), append(rivals[other], variable)
			case c.definition == nil && !slices.ContainsFunc(t.rows, func(row uint64) bool { return row&(row-1) != 0 }):
				c.definition = &check{table: t}
			default:
				shared := &check{table: t}
				for _, each := range t.variables {
					a.cells[each].checks = append(a.cells[each].checks, shared)
				}
			}
		}
	}
	return rivals
}

func (a *Arrangement) onlyDiffers(t *table) bool {
	if len(t.variables) != 2 {
		return false
	}
	for values := a.domains[t.variables[0]]; values != 0; values &= values - 1 {
		if t.rows[bits.TrailingZeros64(values)] != a.domains[t.variables[1]]&^(values&-values) {
			return false
		}
	}
	return true
}

// findSets covers the pairs of rivals with sets, greedily, and reports whether some set is large.
func (a *Arrangement) findSets(rivals [][]int) bool {
	largest := 0
	for first := range rivals {
		for len(rivals[first]) > 0 {
			members := []int{first}
			for _, next := range rivals[first] {
				if !slices.ContainsFunc(members, func(member int) bool { return !slices.Contains(rivals[next], member) }) {
					members = append(members, next)
				}
			}
			values := uint64(0)
			for _, member := range members {
				values |= a.domains[member]
				rivals[member] = slices.DeleteFunc(rivals[member], func(rival int) bool { return slices.Contains(members, rival) })
				a.cells[member].sets = append(a.cells[member].sets, len(a.counts))
			}
			if bits.OnesCount64(values) > len(members) {
				values = 0
			}
			a.needed, a.prices = append(a.needed, values), append(a.prices, [1 << domainBits]int{})
			a.counts, largest = append(a.counts, [1 << domainBits]int16{}), max(largest, len(members))
		}
	}
	return largest >= leastPermuted
}

func (a *Arrangement) findDependents() {
	sources := make([][]int, len(a.cells))
	for variable, c := range a.cells {
		if c.definition == nil {
			a.free, sources[variable] = append(a.free, variable), []int{variable}
			continue
		}
		for _, operand := range c.definition.variables {
			if operand != variable {
				sources[variable] = append(sources[variable], sources[operand]...)
			}
		}
		sources[variable] = slices.Compact(slices.Sorted(slices.Values(sources[variable])))
		for _, source := range sources[variable] {
			a.cells[source].dependents = append(a.cells[source].dependents, variable)
		}
	}
}

// rowOf returns the values of a table's last variable that fit those of the others.
func (a *Arrangement) rowOf(t *table) uint64 {
	row := 0
	for _, variable := range t.variables[:len(t.variables)-1] {
		row = row<<a.widths[variable] | int(a.cells[variable].value)
	}
	return t.rows[row]
}

func (a *Arrangement) judge(c *check, broken bool) {
	if broken && !c.broken {
		a.conflicts++
	} else if c.broken && !broken {
		a.conflicts--
	}
	c.broken = broken
}

func (a *Arrangement) assign(variable int, value uint8) {
	c := &a.cells[variable]
	for _, set := range c.sets {
		counts := &a.counts[set]
		counts[c.value]--
		a.conflicts += int(counts[value] - counts[c.value])
		if counts[c.value] == 0 {
			a.debt += a.prices[set][c.value]
		}
		if counts[value] == 0 {
			a.debt -= a.prices[set][value]
		}
		counts[value]++
	}
	c.value = value
	for _, each := range c.checks {
		a.judge(each, a.rowOf(each.table)>>a.cells[each.variables[len(each.variables)-1]].value&1 == 0)
	}
	a.changes += 1 + len(c.checks)
}

func (a *Arrangement) derive(variable int) {
	definition := a.cells[variable].definition
	values := a.rowOf(definition.table)
	if a.judge(definition, values == 0); values == 0 {
		values = a.domains[variable]
	}
	a.assign(variable, uint8(bits.TrailingZeros64(values)))
}

// change gives a free variable a value. A free rival that has it gets the old one, so changing it back undoes all.
func (a *Arrangement) change(variable int, value uint8) {
	a.swap(variable, value, a.holderOf(variable, value))
}

func (a *Arrangement) swap(variable int, value uint8, holder int) {
	old := a.cells[variable].value
	if a.assign(variable, value); holder >= 0 {
		a.assign(holder, old)
		for _, dependent := range a.cells[holder].dependents {
			a.derive(dependent)
		}
	}
	for _, dependent := range a.cells[variable].dependents {
		a.derive(dependent)
	}
}

// holderOf returns a free rival of a variable that has a value and can take the variable's, or -1.
func (a *Arrangement) holderOf(variable int, value uint8) int {
	own := &a.cells[variable]
	for _, set := range own.sets {
		if a.counts[set][value] == 0 {
			continue
		}
		for _, other := range a.free {
			if c := &a.cells[other]; c.value == value && other != variable && a.domains[other]>>own.value&1 != 0 && slices.Contains(c.sets, set) {
				return other
			}
		}
	}
	return -1
}

func (a *Arrangement) anyOf(values uint64) uint8 {
	for range a.random.IntN(bits.OnesCount64(values)) {
		values &= values - 1
	}
	return uint8(bits.TrailingZeros64(values))
}

func (a *Arrangement) unusedValue(variable int) uint8 {
	unused := a.domains[variable]
	for _, set := range a.cells[variable].sets {
		for value, count := range a.counts[set] {
			if count > 0 && unused != 1<<value {
				unused &^= 1 << value
			}
		}
	}
	return a.anyOf(unused)
}

func (a *Arrangement) conflictsOf(variable int) (count int) {
	c := &a.cells[variable]
	for _, set := range c.sets {
		count += int(a.counts[set][c.value]) - 1
	}
	for _, each := range c.checks {
		if each.broken {
			count++
		}
	}
	if c.definition != nil && c.definition.broken {
		count++
	}
	return count
}

// least keeps the choice with the least cost, and any of equals.
type least struct{ cost, choice, equals int }

func (l *least) offer(cost, choice int, random *rand.Rand) {
	if cost < l.cost {
		*l = least{cost, choice, 1}
	} else if cost == l.cost {
		if l.equals++; random.IntN(l.equals) == 0 {
			l.choice = choice
		}
	}
}

func (a *Arrangement) culprit() int {
	worst := least{cost: math.MaxInt, choice: a.free[0]}
	for _, variable := range a.free {
		if a.cells[variable].restsUntil > a.moves {
			continue
		}
		blame := a.conflictsOf(variable)
		for _, dependent := range a.cells[variable].dependents {
			blame += a.conflictsOf(dependent)
		}
		worst.offer(-blame, variable, a.random)
	}
	return worst.choice
}

func (a *Arrangement) move() {
	a.moves++
	temper := tempers[a.moves/movesPerTemper%len(tempers)]
	variable, before := a.culprit(), a.cost()
	own, best := a.cells[variable].value, least{cost: math.MaxInt}
	for values := a.domains[variable] &^ (1 << own); values != 0; values &= values - 1 {
		value := uint8(bits.TrailingZeros64(values))
		holder := a.holderOf(variable, value)
		a.swap(variable, value, holder)
		best.offer(a.cost(), int(value), a.random)
		a.swap(variable, own, holder)
	}
	if best.cost < before || best.cost == before && a.random.IntN(100) < temper.sidewaysPercent {
		a.change(variable, uint8(best.choice))
		return
	}
	a.cells[variable].restsUntil = a.moves + temper.restingMoves
	if a.raisePrices(); a.minima%temper.minimaPerShake == 0 {
		for range temper.shakenVariables {
			shaken := a.free[a.random.IntN(len(a.free))]
			a.change(shaken, a.anyOf(a.domains[shaken]))
		}
	}
}

// Advance searches for about a millisecond, and returns a solution if it has found one.
func (a *Arrangement) Advance() map[int]uint64 {
	for end := a.changes + changesPerAdvance; a.conflicts > 0 && a.changes < end; a.changes++ {
		a.move()
	}
	if a.conflicts > 0 {
		return nil
	}
	return a.model(func(variable int) int { return int(a.cells[variable].value) })
}

func (a *Arrangement) cost() int { return conflictPrice*a.conflicts + a.debt }

func (a *Arrangement) raisePrices() {
	a.minima++
	a.debt = 0
	for set, needed := range a.needed {
		for ; needed != 0; needed &= needed - 1 {
			value := bits.TrailingZeros64(needed)
			price := &a.prices[set][value]
			if a.minima%minimaPerDiscount == 0 {
				*price = *price * 3 / 4
			}
			if a.counts[set][value] == 0 {
				*price++
				a.debt += *price
			}
		}
	}
}

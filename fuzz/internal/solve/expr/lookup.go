package expr

import "slices"

// An entry that is wanted at more positions than this is not worth listing them.
const mostListedPositions = 64

type lookupTable struct {
	entries []uint64
	width   int
}

// Lookup returns the entry of a table at an index, and zero past its end. The graph keeps the entries.
func (g *Graph) Lookup(entries []uint64, width int, index ID) ID {
	number := slices.IndexFunc(g.tables, func(t lookupTable) bool { return t.width == width && slices.Equal(t.entries, entries) })
	if number < 0 {
		number, g.tables = len(g.tables), append(g.tables, lookupTable{entries, width})
	}
	// The index is known to lie in the table, so its higher bits would only cost the solver time.
	index = g.Convert(ZeroExtend, index, max(Small(uint64(len(entries)-1)).length(), 1))
	return g.make(Node{Op: Lookup, width: uint16(width), args: [3]ID{index}, Value: Small(uint64(number))})
}

// Entries returns the table of a Lookup.
func (g *Graph) Entries(n *Node) []uint64 { return g.tables[n.Value.Low].entries }

func (g *Graph) lookUp(n *Node, index Word) Word {
	if entries := g.Entries(n); index.Low < uint64(len(entries)) {
		return Small(entries[index.Low])
	}
	return Word{}
}

// lookupEquals restates "the entry is value" as a choice among the indices that have it, or returns none.
func (g *Graph) lookupEquals(n *Node, value Word) ID {
	if value == (Word{}) {
		return none // also past the end
	}
	var positions []int
	for position, entry := range g.Entries(n) {
		if entry == value.Low {
			if positions = append(positions, position); len(positions) > mostListedPositions {
				return none
			}
		}
	}
	result := False
	for _, position := range positions {
		result = g.Binary(Or, result, g.Binary(Equal, n.args[0], g.Const(g.Width(n.args[0]), Small(uint64(position)))))
	}
	return result
}

// invertLookup returns an index that has the wanted entry, or else any.
func (s inverter) invertLookup(n *Node, wanted Word) Word {
	entries := s.Entries(n)
	start := s.random.IntN(len(entries))
	if position := slices.Index(entries[start:], wanted.Low); position >= 0 {
		return Small(uint64(start + position))
	}
	if position := slices.Index(entries[:start], wanted.Low); position >= 0 {
		return Small(uint64(position))
	}
	return Small(uint64(start))
}

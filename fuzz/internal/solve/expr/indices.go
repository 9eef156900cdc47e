package expr

import "math/rand/v2"

// A value that is compared with this many constants is taken for the index of a table.
const leastTableEntries = 16

// PinIndices returns conditions that imply the given ones, and in which each index into a table has a random
// value of its own. The tables then fall away, and their entries seldom get in each other's way.
// It returns false if there is no such index.
func (g *Graph) PinIndices(conditions []ID, random *rand.Rand) ([]ID, bool) {
	cone := g.Cone(conditions...)
	choices := map[ID][]ID{}
	for _, id := range cone {
		if n := &g.nodes[id]; n.Op == Equal && g.constant(n.args[1]) {
			choices[n.args[0]] = append(choices[n.args[0]], n.args[1])
		}
	}
	var pins []ID
	first := random.IntN(1 << 16)
	pinned := g.rewriteFrom(conditions, func(original, rebuilt ID) ID {
		values := choices[original]
		if len(values) < leastTableEntries || g.constant(rebuilt) {
			return rebuilt
		}
		value := values[(first+len(pins))%len(values)]
		pins = append(pins, g.Binary(Equal, rebuilt, value))
		return value
	})
	return g.Conjuncts(append(pinned, pins...)), len(pins) > 0
}

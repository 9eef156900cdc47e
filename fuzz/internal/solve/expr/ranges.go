package expr

import (
	"maps"
	"slices"
)

// interval holds the values from low to high, as unsigned numbers. It is empty if high < low.
type interval struct{ low, high Word }

// bounds is what comparisons with constants leave of a variable. The signed interval is kept with
// the sign bit flipped, which orders signed numbers as unsigned ones.
type bounds struct{ unsigned, signed interval }

// Narrow restates conditions over variables that are only as wide as their bounds allow, and
// without those that have one possible value. It returns what it put in place of each variable.
// If the bounds contradict one another or the conditions, the only condition left is False.
func (g *Graph) Narrow(conditions []ID) (narrowed []ID, replacements map[ID]ID) {
	known := map[ID]*bounds{}
	for _, condition := range conditions {
		g.restrict(known, condition)
	}
	replacements = map[ID]ID{}
	for _, variable := range slices.Sorted(maps.Keys(known)) {
		b := known[variable]
		if b.unsigned.high.less(b.unsigned.low) || b.signed.high.less(b.signed.low) {
			return []ID{False}, nil
		}
		if replacement := g.within(variable, b); replacement != variable {
			replacements[variable] = replacement
		}
	}
	if len(replacements) > 0 {
		conditions = g.Conjuncts(g.Substitute(conditions, replacements))
	}
	for _, condition := range conditions {
		inner, negated := g.Negated(condition)
		if _, opposed := slices.BinarySearch(conditions, inner); condition == False || negated && opposed {
			return []ID{False}, nil
		}
	}
	return conditions, replacements
}

// restrict applies a condition to the bounds, if it compares a variable with a constant.
func (g *Graph) restrict(known map[ID]*bounds, condition ID) {
	inner, negated := g.Negated(condition)
	n := g.nodes[inner]
	if n.Op != UnsignedLess && n.Op != SignedLess && (n.Op != Equal || negated) {
		return
	}
	variable, limit := n.args[0], n.args[1]
	limitFirst := g.constant(variable)
	if limitFirst {
		variable, limit = limit, variable
	}
	if g.nodes[variable].Op != Variable || !g.constant(limit) {
		return
	}
	width := g.Width(variable)
	if known[variable] == nil {
		known[variable] = &bounds{interval{high: ones(width)}, interval{high: ones(width)}}
	}
	span, value := &known[variable].unsigned, g.nodes[limit].Value
	if n.Op == SignedLess {
		span, value = &known[variable].signed, value.xor(signBit(width))
	}
	switch {
	case n.Op == Equal:
		span.raise(value)
		span.lower(value)
	case negated && limitFirst:
		span.lower(value)
	case negated:
		span.raise(value)
	case limitFirst:
		span.raise(value.add(Small(1)))
	case value == Word{}:
		*span = interval{low: Small(1)}
	default:
		span.lower(value.sub(Small(1)))
	}
}

func (i *interval) raise(low Word) {
	if i.low.less(low) {
		i.low = low
	}
}

func (i *interval) lower(high Word) {
	if high.less(i.high) {
		i.high = high
	}
}

// within returns the narrowest expression that takes all the values that the bounds allow.
func (g *Graph) within(variable ID, b *bounds) ID {
	width := g.Width(variable)
	least, most := g.Const(width, b.signed.low.xor(signBit(width))), g.Const(width, b.signed.high.xor(signBit(width)))
	switch {
	case b.unsigned.low == b.unsigned.high:
		return g.Const(width, b.unsigned.low)
	case least == most:
		return least
	}
	unsigned := min(b.unsigned.high.length(), max(g.unsignedWidth(least), g.unsignedWidth(most)))
	if signed := max(g.signedWidth(least), g.signedWidth(most)); signed < unsigned {
		return g.Convert(SignExtend, g.Variable(signed, g.Index(variable)), width)
	}
	return g.Convert(ZeroExtend, g.Variable(unsigned, g.Index(variable)), width)
}

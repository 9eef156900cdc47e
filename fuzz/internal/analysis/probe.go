package analysis

import (
	"math/bits"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// point has a value for each variable of the target.
type point = []uint64

// probe is the paper's ExecuteTarget for many points at once: it measures |f| at one node, within
// a budget, through the fast execution cache.
type probe struct {
	batch  *batch
	target *Target
	kinds  []input.Kind // by variable
	masks  []uint64     // the sensitive bits, by variable
	signs  []uint64     // the sign bit of a signed integer, or else 0, by variable
	origin point        // the target's own

	spent, budget int
	cache         cache
	flip          point // the point that flipped the node, or empty

	points    []uint64 // those proposed, end to end
	distances []value
	misses    []miss // the points that must run
	twins     []int  // the points that equal one of those
	edit      func(int, []uint64)
	visit     trace.Visitor
}

type miss struct {
	point int
	entry *cacheEntry
	hash  uint64
}

func (p *probe) init(b *batch) {
	p.batch, p.edit, p.visit = b, p.writeMiss, p.readMiss
}

// aim starts an analysis of the target that may measure budget points.
func (p *probe) aim(target *Target, budget int) {
	p.target, p.spent, p.budget = target, 0, budget
	p.kinds, p.masks, p.signs, p.origin = p.kinds[:0], p.masks[:0], p.signs[:0], p.origin[:0]
	p.points, p.flip = p.points[:0], p.flip[:0]
	for _, v := range target.Variables {
		kind := target.Input.Kinds[v.Index]
		p.kinds = append(p.kinds, kind)
		p.masks = append(p.masks, v.mask(kind))
		p.signs = append(p.signs, signBit(kind))
		p.origin = append(p.origin, target.Input.Values[v.Index])
	}
	p.cache.reset(budget)
}

func signBit(kind input.Kind) uint64 {
	if kind.Signed() {
		return 1 << (8*kind.Size() - 1)
	}
	return 0
}

// confine returns the normalized value of variable i that takes its sensitive bits from bits. It runs
// for each variable of each point, and so does without Kind.Normalize and its branches.
func (p *probe) confine(i int, bits uint64) uint64 {
	mask, sign := p.masks[i], p.signs[i]
	mixed := (p.origin[i]&^mask | bits&mask) & (2*sign - 1)
	return (mixed ^ sign) - sign
}

// propose adds a copy of a point to the next measurement. The caller may change the copy until it
// proposes another.
func (p *probe) propose(from point) point {
	p.points = append(p.points, from...)
	return p.points[len(p.points)-len(from):]
}

// measured returns a point of the last measurement. It is valid until the next proposal.
func (p *probe) measured(i int) point {
	return p.points[i*len(p.origin) : (i+1)*len(p.origin)]
}

// measure returns |f| at each proposed point. It fails with errFlipped or errSpent at the end of
// the analysis.
func (p *probe) measure() ([]value, error) {
	proposed := len(p.points) / len(p.origin)
	count := min(proposed, p.budget-p.spent)
	p.points = p.points[:0]
	p.spent += count
	p.distances = resize(p.distances, count)
	p.misses, p.twins = p.misses[:0], p.twins[:0]
	for i := range count {
		hash := p.cache.hash(p.measured(i))
		switch entry := p.cache.entry(hash); {
		case entry.hash != hash:
			*entry = cacheEntry{hash: hash, distance: pending(i)}
			p.misses = append(p.misses, miss{i, entry, hash})
		case entry.distance.rounded < 0:
			p.distances[i] = entry.distance
			p.twins = append(p.twins, i)
		default:
			p.distances[i] = entry.distance
		}
	}
	if err := p.batch.run(p.target.Input.Values, len(p.misses), p.edit, p.visit); err != nil {
		return nil, err
	}
	if len(p.flip) > 0 {
		return nil, errFlipped
	}
	if count < proposed {
		return nil, errSpent
	}
	for _, twin := range p.twins {
		p.distances[twin] = p.distances[int(p.distances[twin].rest)]
	}
	return p.distances, nil
}

// pending stands in the cache for the distance of point i of the current measurement.
func pending(i int) value { return value{rounded: -1, rest: float64(i)} }

func (p *probe) writeMiss(i int, values []uint64) {
	for j, bits := range p.measured(p.misses[i].point) {
		values[p.target.Variables[j].Index] = bits
	}
}

func (p *probe) readMiss(i int, result *trace.Result) bool {
	m, distance := p.misses[i], failure
	if p.target.mapped(result.Trace) == len(p.target.Trace) {
		record := &result.Trace[p.target.depth()]
		if record.Direction() != p.target.record().Direction() {
			p.flip = append(p.flip, p.measured(m.point)...)
			return false
		}
		distance = distanceOf(record)
	}
	p.distances[m.point] = distance
	if m.entry.hash == m.hash {
		m.entry.distance = distance
	}
	return true
}

// nearest returns the index of the first of the least distances.
func nearest(distances []value) int {
	best := 0
	for i, distance := range distances {
		if distance.less(distances[best]) {
			best = i
		}
	}
	return best
}

// cache is the paper's fast execution cache. It is direct-mapped: a collision only costs a run.
type cache struct {
	entries []cacheEntry
	salt    uint64 // differs for each analysis, which empties the cache at no cost
}

type cacheEntry struct {
	hash     uint64
	distance value
}

// cacheBits keeps the cache within a core's own 512 KiB: a miss to memory costs as much as a run.
const cacheBits = 14

func (c *cache) reset(budget int) {
	c.entries = resize(c.entries, 1<<min(cacheBits, 1+bits.Len(uint(budget))))
	c.salt += 0x9e3779b97f4a7c15
}

func (c *cache) hash(at point) uint64 {
	hash := c.salt
	for _, x := range at {
		high, low := bits.Mul64(hash^x, 0xd6e8feb86659fd93)
		hash = (high ^ low) + c.salt
	}
	return hash
}

func (c *cache) entry(hash uint64) *cacheEntry { return &c.entries[hash&uint64(len(c.entries)-1)] }

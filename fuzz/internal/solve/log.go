package solve

import (
	"encoding/binary"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
)

// The log's format, as in llvmpass/common/operations.h. Operations below tableRecord are expr's.
const (
	recordBytes = 16

	tableRecord      expr.Op = 62
	tableBytesRecord expr.Op = 63
	compareUnsigned  expr.Op = 64
	compareSigned    expr.Op = 65
	compareFloat     expr.Op = 66
	branchRecord     expr.Op = 67
	choiceRecord     expr.Op = 68
	roundRecord      expr.Op = 69
	carryRecord      expr.Op = 70

	whenEqual     = 1
	whenGreater   = 2
	whenLess      = 4
	whenUnordered = 8

	unloggedInput     = 1 << 31
	unloggedIndexBits = 21

	branchTrue   = 1
	branchForced = 2
)

// record is one step of a traced run. Its operands are the numbers of earlier records, from one.
type record struct {
	op            expr.Op
	width, detail int
	args          [3]uint32
}

func recordAt(log []byte, i int) record {
	bytes := log[i*recordBytes:][:recordBytes]
	r := record{op: expr.Op(bytes[0]), width: int(bytes[1]), detail: int(bytes[2])}
	for j := range r.args {
		r.args[j] = binary.LittleEndian.Uint32(bytes[4+4*j:])
	}
	return r
}

func (r *record) operands() []uint32 {
	switch {
	case r.op <= expr.Variable, r.op == tableRecord, r.op == tableBytesRecord, r.op == roundRecord:
		return nil
	case r.op == expr.Select:
		return r.args[:]
	case r.op >= expr.Extract && r.op <= expr.Lookup, r.op == branchRecord, r.op == carryRecord:
		return r.args[:1]
	default:
		return r.args[:2]
	}
}

// decoder turns a log into events. The program under test may have written anything there.
type decoder struct {
	graph  *expr.Graph
	log    []byte
	tables map[uint32][]uint64 // by the number of the record
	kinds  []input.Kind
	sites  int
	ids    []expr.ID // by the number of the record; zero for those that no event needs
	events []event
	cuts   []cut
}

// decode returns the events of a log, as far as it makes sense and the graph stays within its bytes.
func decode(graph *expr.Graph, log []byte, kinds []input.Kind, sites int, graphBytes int64) []event {
	return decodeAll(graph, log, kinds, sites, graphBytes).events
}

func decodeAll(graph *expr.Graph, log []byte, kinds []input.Kind, sites int, graphBytes int64) *decoder {
	needed := neededRecords(log)
	d := decoder{graph: graph, log: log, tables: map[uint32][]uint64{}, kinds: kinds, sites: sites, ids: make([]expr.ID, len(needed))}
	for number := 1; number < len(needed) && graph.Bytes() <= graphBytes; number++ {
		if needed[number] && !d.add(number, recordAt(log, number-1)) {
			break
		}
	}
	return &d
}

// neededRecords marks the events and all that they are made of.
func neededRecords(log []byte) []bool {
	needed := make([]bool, len(log)/recordBytes+1)
	for number := len(needed) - 1; number > 0; number-- {
		r := recordAt(log, number-1)
		if needed[number] = needed[number] || r.op >= branchRecord; needed[number] {
			for _, operand := range r.operands() {
				needed[min(operand, uint32(number))] = true
			}
		}
	}
	return needed
}

// operand returns zero for one that the record with some number cannot have.
func (d *decoder) operand(operand uint32, number int) expr.ID {
	index, width := int(operand%(1<<unloggedIndexBits)), int(operand&^unloggedInput>>unloggedIndexBits)
	switch {
	case operand < uint32(number):
		return d.ids[operand]
	case operand >= unloggedInput && index < len(d.kinds) && width >= 1 && width <= 64:
		return d.fit(d.variable(index), width)
	}
	return 0
}

func (d *decoder) add(number int, r record) bool {
	var operands [3]expr.ID
	for i, operand := range r.operands() {
		if operands[i] = d.operand(operand, number); operands[i] == 0 {
			return false
		}
	}
	switch r.op {
	case branchRecord:
		e := event{outcome: d.outcome(r.args[2]), condition: d.fit(operands[0], 1), reached: expr.True}
		if r.detail&branchTrue == 0 {
			e.outcome, e.condition = e.opposite(), d.graph.Not(e.condition)
		}
		e.forced = r.detail&branchForced != 0
		d.events = append(d.events, e)
	case choiceRecord:
		d.events = append(d.events, event{
			outcome: d.outcome(r.args[2]), condition: d.fit(operands[0], 1), reached: d.fit(operands[1], 1), merged: true,
		})
	case roundRecord:
		d.cuts = append(d.cuts, cut{events: len(d.events), reads: min(int(r.args[0]), len(d.kinds))})
	default:
		if r.width >= 1 && r.width <= expr.MaxWidth {
			d.ids[number] = d.expression(r, operands)
		}
		return d.ids[number] != 0
	}
	return true
}

// outcome is what it means for the program's sites that the condition of a branch holds.
func (d *decoder) outcome(label uint32) outcome {
	if label/2 >= uint32(d.sites) {
		return outcome{site: noSite, direction: true}
	}
	return outcome{site: label / 2, direction: label%2 == 0}
}

// fit gives an operand the width that its user expects. An old program may call a function with
// arguments of other types than it has.
func (d *decoder) fit(id expr.ID, width int) expr.ID {
	return d.graph.Convert(expr.ZeroExtend, id, width)
}

func isFloatWidth(width int) bool { return width == 32 || width == 64 }

// expression returns zero for a record that makes no sense.
func (d *decoder) expression(r record, operands [3]expr.ID) expr.ID {
	g, a, b := d.graph, operands[0], operands[1]
	switch {
	case r.op == expr.Const:
		return g.Const(r.width, expr.Small(uint64(r.args[2])<<32|uint64(r.args[1])))
	case r.op == expr.Variable && r.args[0] < uint32(len(d.kinds)):
		return d.variable(int(r.args[0]))
	case r.op >= expr.Add && r.op <= expr.Xor:
		return d.arithmetic(r.op, d.fit(a, r.width), d.fit(b, r.width))
	case r.op >= expr.FloatAdd && r.op <= expr.FloatDiv && isFloatWidth(r.width):
		return g.Binary(r.op, d.fit(a, r.width), d.fit(b, r.width))
	case r.op == expr.Concat && g.Width(a)+g.Width(b) == r.width:
		return g.Binary(r.op, a, b)
	case r.op == expr.Select:
		return g.Select(d.fit(a, 1), d.fit(b, r.width), d.fit(operands[2], r.width))
	case r.op == expr.Extract && r.detail+r.width <= expr.MaxWidth:
		return g.Extract(d.fit(a, max(g.Width(a), r.detail+r.width)), r.detail, r.width)
	case r.op >= expr.ZeroExtend && r.op <= expr.FloatToUnsigned:
		return d.conversion(r, a)
	case r.op == expr.Lookup && len(d.table(r.args[1], r.width)) > 0:
		return g.Lookup(d.table(r.args[1], r.width), r.width, a)
	case r.op == expr.FloatCall && isFloatWidth(r.width) && r.detail < len(expr.Functions):
		return g.Call(expr.Function(r.detail), d.fit(a, r.width), d.fit(b, r.width))
	case r.op == carryRecord && len(d.cuts) > 0:
		// Its new name is that of a value past the end of the input.
		c := &d.cuts[len(d.cuts)-1]
		renamed := g.Variable(r.width, len(d.kinds)+len(d.cuts)*len(d.ids)+len(c.after))
		c.before, c.after = append(c.before, d.fit(a, r.width)), append(c.after, renamed)
		return renamed
	case r.op >= compareUnsigned && r.op <= compareFloat:
		width := max(g.Width(a), g.Width(b))
		return d.comparison(r, d.fit(a, width), d.fit(b, width))
	}
	return 0
}

// table returns the entries of the table that starts at a record, or nothing if there is none of that width.
func (d *decoder) table(number uint32, width int) []uint64 {
	const headerBytes = 4
	const payloadBytes = recordBytes - headerBytes
	size := width / 8
	if number == 0 || int(number) > len(d.log)/recordBytes || width%8 != 0 || size > 8 {
		return nil
	}
	head, rest := recordAt(d.log, int(number)-1), d.log[number*recordBytes:]
	if head.op != tableRecord || head.width != width || int(head.args[0])*size > len(rest)/recordBytes*payloadBytes {
		return nil
	}
	if d.tables[number] == nil {
		entries := make([]uint64, head.args[0])
		for i := range len(entries) * size {
			entries[i/size] |= uint64(rest[i/payloadBytes*recordBytes+headerBytes+i%payloadBytes]) << (8 * (i % size))
		}
		d.tables[number] = entries
	}
	return d.tables[number]
}

// variable returns the normalized bits of an input value.
func (d *decoder) variable(index int) expr.ID {
	kind, extension := d.kinds[index], expr.ZeroExtend
	width := 8 * kind.Size()
	if kind == input.Bool {
		width = 1
	}
	if kind.Signed() {
		extension = expr.SignExtend
	}
	return d.graph.Convert(extension, d.graph.Variable(width, index), 64)
}

// arithmetic follows the processor, which traps on division by zero and wraps the count of a shift.
func (d *decoder) arithmetic(op expr.Op, a, b expr.ID) expr.ID {
	g, width := d.graph, d.graph.Width(a)
	switch {
	case op >= expr.UnsignedDiv && op <= expr.SignedRem:
		nonzero := g.Not(g.Binary(expr.Equal, b, g.Const(width, expr.Word{})))
		d.events = append(d.events, event{outcome: outcome{noSite, true}, condition: nonzero, reached: expr.True, ofDivisor: true})
	case op >= expr.ShiftLeft && op <= expr.SignedShiftRight && width%32 == 0:
		b = g.Binary(expr.And, b, g.Const(width, expr.Small(uint64(width-1))))
	}
	return g.Binary(op, a, b)
}

func (d *decoder) conversion(r record, a expr.ID) expr.ID {
	fromFloat := r.op == expr.FloatToFloat || r.op >= expr.FloatToSigned
	toFloat := r.op >= expr.FloatToFloat && r.op <= expr.UnsignedToFloat
	if fromFloat && !isFloatWidth(d.graph.Width(a)) || toFloat && !isFloatWidth(r.width) {
		return 0
	}
	return d.graph.Convert(r.op, a, r.width)
}

// comparison builds the condition that the operands are in one of the orders that the detail lists.
func (d *decoder) comparison(r record, a, b expr.ID) expr.ID {
	g, equal, less, all := d.graph, expr.Equal, expr.UnsignedLess, whenEqual|whenGreater|whenLess
	switch {
	case r.op == compareSigned:
		less = expr.SignedLess
	case r.op == compareFloat && !isFloatWidth(g.Width(a)):
		return 0
	case r.op == compareFloat:
		equal, less, all = expr.FloatEqual, expr.FloatLess, all|whenUnordered
	}
	orders := r.detail & all
	// Of two orders of integers, or of any with "unordered", the opposite is the simpler.
	negated := orders&whenUnordered != 0 || r.op != compareFloat && orders&(orders-1) != 0
	if negated {
		orders ^= all
	}
	result := expr.False
	if orders&whenEqual != 0 {
		result = g.Binary(equal, a, b)
	}
	if orders&whenGreater != 0 {
		result = g.Binary(expr.Or, result, g.Binary(less, b, a))
	}
	if orders&whenLess != 0 {
		result = g.Binary(expr.Or, result, g.Binary(less, a, b))
	}
	if negated {
		return g.Not(result)
	}
	return result
}

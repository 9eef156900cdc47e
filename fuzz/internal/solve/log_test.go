package solve

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
)

func encode(records ...record) []byte {
	var log []byte
	for _, r := range records {
		log = append(log, byte(r.op), byte(r.width), byte(r.detail), 0)
		for _, arg := range r.args {
			log = binary.LittleEndian.AppendUint32(log, arg)
		}
	}
	return log
}

var (
	logKinds = []input.Kind{input.Int32, input.Bool, input.Float64}
	// A run in which site 1, "first value == 7", was false.
	soundLog = []record{
		{op: expr.Variable, width: 64},
		{op: expr.Const, width: 64, args: [3]uint32{0, 7}},
		{op: compareSigned, width: 1, detail: whenEqual, args: [3]uint32{1, 2}},
		{op: branchRecord, args: [3]uint32{3, 0, 2}},
	}
)

func TestDecodeKeepsWhatPrecedesDamage(t *testing.T) {
	g := expr.NewGraph()
	log := append(encode(soundLog...), encode(record{op: branchRecord, args: [3]uint32{99}}, soundLog[3])...)
	want := event{
		outcome:   outcome{site: 1, direction: false},
		condition: g.Not(g.Binary(expr.Equal, g.Variable(32, 0), g.Const(32, expr.Small(7)))),
		reached:   expr.True,
	}
	if events := decode(g, log, logKinds, 2, 1<<20); len(events) != 1 || events[0] != want {
		t.Errorf("events %+v, want only %+v", events, want)
	}
}

// plausibleLog has records that refer to earlier ones, as random bytes hardly ever do.
func plausibleLog(random *rand.Rand) []byte {
	records := append([]record{{op: expr.Variable, width: 64, args: [3]uint32{2}}}, soundLog[:2]...)
	for range 12 {
		r := record{op: expr.Op(random.IntN(int(expr.Equal))), width: 1 << random.IntN(8), detail: random.IntN(16)}
		if random.IntN(3) == 0 {
			r.op = compareUnsigned + expr.Op(random.IntN(5))
		}
		for i := range r.args {
			r.args[i] = 1 + random.Uint32N(uint32(len(records)))
		}
		records = append(records, r)
	}
	return encode(records...)
}

func FuzzDecode(f *testing.F) {
	f.Add(encode(soundLog...))
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		f.Add(plausibleLog(random))
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		const sites = 2
		g := expr.NewGraph()
		var conditions []expr.ID
		for _, e := range decode(g, log, logKinds, sites, 1<<26) {
			if g.Width(e.condition) != 1 || g.Width(e.reached) != 1 || e.site >= sites && e.site != noSite {
				t.Fatalf("malformed event %+v", e)
			}
			conditions = append(conditions, e.leadsTo(g, e.outcome))
		}
		conditions = g.Conjuncts(conditions)
		g.Narrow(conditions)
		model, _ := g.Search(conditions, nil, rand.New(rand.NewPCG(3, 4)))
		for index := range model {
			if index >= len(logKinds) {
				t.Fatalf("value %d was never read", index)
			}
		}
	})
}

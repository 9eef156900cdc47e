package paper

import (
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/paper/papertest"
)

type machine = papertest.Machine

func equality(m *machine) { m.Equal(goal, 3*m.Int()+1, 3*123456789+1) }

func wideEquality(m *machine) { m.Equal(goal, m.Read(input.Int64), -0x1234_5678_9abc_def1) }

func floatRange(m *machine) {
	x := m.Float(input.Float64)
	_ = m.LessFloat(1, 1234.5, x) && m.LessFloat(goal, x, 1234.5001)
}

func xorEquality(m *machine) {
	x := m.Int()
	m.Xor = true
	m.Equal(goal, x^0x5a5a1234, 0x13572468)
}

// sharedMagic tests two values with one instruction. The second gives the descent no slope that leads there.
func sharedMagic(m *machine) {
	const magic = 0x1badcafe
	if !m.Equal(1, m.Int(), magic) {
		return
	}
	y := m.Int()
	m.Context = 1
	if y != magic && y != 0 {
		y = -magic
	}
	if m.Equal(1, y, magic) {
		m.Equal(goal, 0, 0)
	}
}

// countedChoices needs a number of choices to go one way; the count depends on no input directly.
func countedChoices(m *machine) {
	count := int64(0)
	for i := int64(0); m.Less(1, i, 40); i++ {
		if m.Equal(2, m.Read(input.Uint8), 77) {
			count++
		}
	}
	m.Equal(goal, count, 33)
}

func coupled(m *machine) {
	x, y, z := m.Int(), m.Int(), m.Int()
	_ = m.Equal(1, x+y+z, 65909) && m.Equal(2, x-2*y+3*z, 82740) && m.Equal(goal, 5*x+y-z, 344091)
}

// longInput tests one of many values, long after it was read.
func longInput(m *machine) {
	var kept int64
	for i := range 3000 {
		if x := m.Int(); i == 1234 {
			kept = x
		}
	}
	m.Equal(goal, kept, 424242)
}

// longTrace has its goal past the limit on the trace.
func longTrace(m *machine) {
	x := m.Int()
	for i := int64(0); m.Less(1, i, 5000); {
		i++
	}
	m.Equal(goal, x, 424242)
}

// manyPaths has more paths than any search can visit, and a goal that none reaches.
func manyPaths(m *machine) {
	digest := int64(1)
	for i := int64(0); m.Less(1, i, 12); i++ {
		x := m.Int()
		if !m.Greater(2, x, 1000) {
			m.Less(3, x, -1000)
		}
		m.Equal(4, x&7, 5)
		digest = (digest ^ x) * 0x1e3779b97f4a7c15
		digest ^= digest >> 29
	}
	m.Equal(goal, digest*digest&3, 2)
}

// longRuns has about a thousand records in a run, and a goal that none reaches.
func longRuns(m *machine) {
	x, dx, bounces := m.Float(input.Float64), m.Float(input.Float64), int64(0)
	for step := int64(0); m.Less(1, step, 333); step++ {
		if x += dx; m.LessFloat(2, 100, x) || m.LessFloat(3, x, -100) {
			dx = -dx
			bounces += step
		}
	}
	m.Equal(goal, bounces*bounces&3, 2)
}

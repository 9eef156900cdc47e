package expr

import (
	"math/rand/v2"
	"testing"
)

// puzzleMaker states conditions as a program would, on variables that have been narrowed.
type puzzleMaker struct {
	*Graph
	conditions []ID
	count      int
}

func (m *puzzleMaker) number(n int) ID { return m.Const(32, Small(uint64(uint32(int32(n))))) }

func (m *puzzleMaker) between(low, high int) ID {
	v := m.Variable(32, m.count)
	m.count++
	m.conditions = append(m.conditions, m.Binary(SignedLess, m.number(low-1), v), m.Binary(SignedLess, v, m.number(high+1)))
	return v
}

func (m *puzzleMaker) allDifferent(count int, create func(i int) ID) (all []ID) {
	for i := range count {
		v := create(i)
		for _, earlier := range all {
			m.conditions = append(m.conditions, m.Not(m.Binary(Equal, earlier, v)))
		}
		all = append(all, v)
	}
	return all
}

func (m *puzzleMaker) equalTo(value ID, low, high int) ID {
	v := m.between(low, high)
	m.conditions = append(m.conditions, m.Binary(Equal, v, value))
	return v
}

func (m *puzzleMaker) narrowed() []ID {
	conditions, _ := m.Narrow(m.Conjuncts(m.conditions))
	return conditions
}

var permutations = map[string]func(m *puzzleMaker, n int){
	"differences at each distance": func(m *puzzleMaker, n int) {
		x := m.allDifferent(n, func(int) ID { return m.between(1, n) })
		for d := 1; d < n-1; d++ {
			m.allDifferent(n-d, func(i int) ID { return m.equalTo(m.Binary(Sub, x[i], x[i+d]), 1-n, n-1) })
		}
	},
	"all intervals": func(m *puzzleMaker, n int) {
		x := m.allDifferent(n, func(int) ID { return m.between(0, n-1) })
		m.allDifferent(n-1, func(i int) ID {
			step := m.Binary(Sub, x[i], x[i+1])
			return m.equalTo(m.Select(m.Binary(SignedLess, step, m.number(0)), m.Binary(Sub, m.number(0), step), step), 1, n-1)
		})
	},
	"queens": func(m *puzzleMaker, n int) {
		x := m.allDifferent(n, func(int) ID { return m.between(0, n-1) })
		for i := range x {
			for j := range i {
				for _, slope := range []int{i - j, j - i} {
					m.conditions = append(m.conditions, m.Not(m.Binary(Equal, m.Binary(Sub, x[i], x[j]), m.number(slope))))
				}
			}
		}
	},
}

func TestArrangementsSolvePermutations(t *testing.T) {
	const size, mostAdvances = 11, 5000
	for name, state := range permutations {
		for seed := range uint64(5) {
			m := &puzzleMaker{Graph: NewGraph()}
			state(m, size)
			conditions := m.narrowed()
			a := m.Arrange(conditions, rand.New(rand.NewPCG(seed, 0)))
			if a == nil {
				t.Fatalf("%s is not taken for a permutation", name)
			}
			var model map[int]uint64
			for i := 0; model == nil && i < mostAdvances; i++ {
				model = a.Advance()
			}
			values := make([]uint64, m.count)
			for index, value := range model {
				values[index] = value
			}
			for _, holds := range m.Evaluate(conditions, values) {
				if holds.Low == 0 {
					t.Fatalf("%s, seed %d: %v is no solution", name, seed, model)
				}
			}
		}
	}
}

func TestOtherPuzzlesGetNoArrangement(t *testing.T) {
	m := &puzzleMaker{Graph: NewGraph()}
	m.allDifferent(leastPermuted-1, func(int) ID { return m.between(0, 9) })
	if m.Arrange(m.narrowed(), rand.New(rand.NewPCG(0, 0))) != nil {
		t.Error("a small set got a local search")
	}
}

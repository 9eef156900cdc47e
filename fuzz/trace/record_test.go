package trace

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestValueIsTheExactDifferenceRounded(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		left := random.Uint64()
		right := left + random.Uint64()>>random.IntN(64)
		for flags, number := range map[Flags]func(uint64) *big.Int{
			0:      func(bits uint64) *big.Int { return new(big.Int).SetUint64(bits) },
			Signed: func(bits uint64) *big.Int { return big.NewInt(int64(bits)) },
		} {
			want, _ := new(big.Int).Sub(number(left), number(right)).Float64()
			record := Record{Left: left, Right: right, Flags: flags}
			if got := record.Value(); got != want {
				t.Fatalf("%+v has the value %g, want %g", record, got, want)
			}
		}
	}
}

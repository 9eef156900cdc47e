package finding

import (
	"bytes"
	"math/rand"
	"slices"
	"testing"
	"testing/quick"
)

func TestShrinkLeavesWhatFails(t *testing.T) {
	shrinks := func(before, after []byte, tries uint8) bool {
		asked, data := 0, slices.Concat(before, []byte("!"), after)
		fails := func(data []byte) bool { asked++; return bytes.Contains(data, []byte("!")) }
		hurried := Shrink(data, int(tries), fails)
		return asked <= int(tries) && fails(hurried) && string(Shrink(data, 1000, fails)) == "!"
	}
	check(t, quick.Check(shrinks, &quick.Config{Rand: rand.New(rand.NewSource(1))}))
}

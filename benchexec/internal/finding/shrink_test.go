package finding

import (
	"bytes"
	"context"
	"math/rand"
	"slices"
	"testing"
	"testing/quick"
)

func TestShrinkLeavesWhatFails(t *testing.T) {
	shrinks := func(before, after []byte, tries uint8) bool {
		asked, data := 0, slices.Concat(before, []byte("!"), after)
		fails := func(data []byte) bool { return bytes.Contains(data, []byte("!")) }
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		hurried := Shrink(ctx, data, func(data []byte) bool {
			if asked++; asked > int(tries) {
				cancel()
			}
			return fails(data)
		})
		return asked <= int(tries)+1 && fails(hurried) && string(Shrink(t.Context(), data, fails)) == "!"
	}
	check(t, quick.Check(shrinks, &quick.Config{Rand: rand.New(rand.NewSource(1))}))
}

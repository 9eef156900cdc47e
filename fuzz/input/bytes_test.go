package input

import (
	"bytes"
	"math/rand"
	"testing"
	"testing/quick"
)

func TestAWindowChangesOnlyItsOwnBytes(t *testing.T) {
	holds := func(data []byte, around, length uint8) bool {
		opened := OfBytes(data).Opened(int(around), 1+int(length%32))
		if same, whole := opened.Gathered(len(data)); !whole || !bytes.Equal(same.Bytes, data) || opened.Len() > 2+int(length%32) {
			return false
		}
		if len(data) == 0 {
			return true
		}
		want := bytes.Clone(data)
		opened.Values[opened.Len()-1]++
		changed, _ := opened.Gathered(len(data))
		last := len(data) - 1
		if opened.Bytes != nil {
			last = opened.Window.Start + opened.Window.Length - 1
		}
		untouched := bytes.Equal(data, want)
		want[last]++
		return untouched && bytes.Equal(changed.Bytes, want)
	}
	if err := quick.Check(holds, &quick.Config{Rand: rand.New(rand.NewSource(1)), MaxCount: 1000}); err != nil {
		t.Error(err)
	}
}

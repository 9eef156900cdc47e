package remote

import (
	"bytes"
	"testing"

	"seltzer/fuzz/trace"
)

func FuzzInputs(f *testing.F) {
	for _, in := range randomBatch(1, 3).Inputs {
		f.Add(packInput(packInput(nil, in), in))
	}
	f.Add([]byte{255, 255, 255, 255, 1})
	f.Fuzz(func(t *testing.T, packed []byte) {
		inputs, err := unpackInputs(packed)
		if err != nil {
			return
		}
		var again []byte
		for _, in := range inputs {
			again = packInput(again, in)
		}
		if !bytes.Equal(again, packed) {
			t.Errorf("packed again, it is %x", again)
		}
	})
}

func FuzzResults(f *testing.F) {
	_ = new(comparer).Execute(f.Context(), randomBatch(1, 3), func(_ int, result *trace.Result) bool {
		packed := packResult(nil, result)
		f.Add(packed)
		f.Add(packed[:len(packed)-1])
		return true
	})
	f.Fuzz(func(t *testing.T, packed []byte) {
		var result trace.Result
		rest, err := unpackResult(packed, &result)
		if err != nil {
			return
		}
		if again := append(packResult(nil, &result), rest...); !bytes.Equal(again, packed) {
			t.Errorf("packed again, it is %x", again)
		}
		if checkResult(&result, testProgram) != nil {
			return
		}
		// What passes the check must be safe to use as the engine does.
		for _, record := range result.Trace {
			_ = testProgram.Sites[record.Site]
			for _, kind := range result.Input.Prefix(int(record.Reads)).Kinds {
				_ = kind.Size()
			}
		}
		for _, goal := range result.NewGoals {
			_ = testProgram.Goals[goal]
		}
	})
}

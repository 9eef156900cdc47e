package target

import (
	"cmp"
	"math"

	"seltzer/fuzz/input"
)

// The limits of a Text.
const (
	MaxText     = input.MaxBytes
	MaxFeatures = 32
	LongestWord = 63
)

// Sizing is what decides how many bytes a text has.
type Sizing uint32

// The sizings.
const (
	Fixed   Sizing = iota // the program: a shorter text is padded with zeroes
	Counted               // an earlier value, which is kept in step
	Free                  // the bytes themselves, which the program parses as it reads them
)

// Feature is an outcome that occurs at least so often in a run.
type Feature struct {
	Outcome, Count uint32
}

// Text is what an exploration edits as one string: a stretch of its parent's values, or else its byte string.
type Text struct {
	Start, Length int
	Longest       int // that it may grow to; zero means MaxText
	Sizing        Sizing
	SizeIndex     int      // of the value that counts the bytes
	Words         [][]byte // to write into it
	// A run that has all the Features, and whose steps and values add up to less than Cost, is a find.
	Features []Feature
	Cost     int64
}

func (t *Text) liesWithin(values int) bool {
	return t.Start >= 0 && t.Length > 0 && t.Length <= MaxText && t.Start+t.Length <= values &&
		(t.Sizing != Counted || t.SizeIndex >= 0 && t.SizeIndex < t.Start)
}

func (p *Process) writeText(t *Text) text {
	plan := text{
		start: uint32(t.Start), length: uint32(t.Length), sizing: uint32(t.Sizing), sizeIndex: uint32(t.SizeIndex),
		longest:   uint32(min(cmp.Or(t.Longest, MaxText), MaxText)),
		wordCount: uint32(min(len(t.Words), maxWords)), cost: uint32(min(t.Cost, math.MaxUint32)),
	}
	plan.featureCount = uint32(copy(plan.features[:], t.Features))
	words := view[word](p.shared.bytes[p.shared.regions.words:])
	for i := range plan.wordCount {
		words[i].length = uint8(copy(words[i].bytes[:], t.Words[i]))
	}
	return plan
}

// Row says how many of the bytes that are read in a row at a place go into one buffer: 0 if all do.
// It returns false if the program parses them as it reads.
func (p *Process) Row(at uint32) (int, bool) {
	row := view[place](p.shared.bytes[p.shared.regions.places:])[at%placeCount].row
	return int(row), row != rowOfStream
}

package mutate

import (
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
)

const (
	// A size is read shortly before its bytes.
	sizeLookBack = 4
	noCounter    = -1
)

// span is a row of byte values that one place has read: one text, or a list of texts of one length,
// such as a command's arguments.
type span struct {
	start, length int
	row           int // the length of each text
	sizing        target.Sizing
	counter       int // the index of the value that counts the bytes, or else the texts; or noCounter
}

func (s span) rows() int { return s.length / s.row }

func isByte(slot target.Slot) bool {
	kind := input.Kind(slot.Kind)
	return kind.Size() == 1 && kind != input.Bool
}

// findSpans returns the texts of an input.
func (f *Fuzzer) findSpans(slots []target.Slot) []span {
	var spans []span
	for start, end := 0, 1; start < len(slots); start, end = end, end+1 {
		first := slots[start]
		for end < len(slots) && slots[end].Place == first.Place && slots[end].Kind == first.Kind {
			end++
		}
		if !isByte(first) || end-start == 1 && !f.texts.places[first.Place] {
			continue
		}
		f.texts.places[first.Place] = true
		row, fillsBuffer := f.tuner.Row(first.Place)
		spans = append(spans, describeSpan(slots, start, end-start, row, fillsBuffer))
	}
	return spans
}

func describeSpan(slots []target.Slot, start, length, row int, fillsBuffer bool) span {
	s := span{start: start, length: length, row: length}
	if fillsBuffer && row > 0 && length%row == 0 {
		s.row, s.counter = row, findCounter(slots, start, length/row)
	} else if s.counter = findCounter(slots, start, length); s.counter != noCounter {
		s.sizing = target.Counted
	} else if !fillsBuffer {
		s.sizing = target.Free
	}
	if s.row > target.MaxText {
		return span{start: start, length: length / target.MaxText * target.MaxText, row: target.MaxText, counter: noCounter}
	}
	return s
}

// findCounter looks for a value that is the count, give or take the one for a terminator or a program's name.
func findCounter(slots []target.Slot, start, count int) int {
	for _, offset := range [...]int{0, 1, -1} {
		for index := start - 1; index >= max(start-sizeLookBack, 0); index-- {
			kind := input.Kind(slots[index].Kind)
			if slots[index].Value == uint64(count+offset) && !kind.Float() && kind != input.Bool {
				return index
			}
		}
	}
	return noCounter
}

// withRow returns a copy of the slots in which the list has the bytes as a further text, at a position.
func (s span) withRow(slots []target.Slot, position int, bytes []target.Slot) []target.Slot {
	row := slices.Repeat([]target.Slot{{Place: slots[s.start].Place, Kind: slots[s.start].Kind}}, s.row)
	for i := range min(len(bytes), s.row) {
		row[i].Value = bytes[i].Value
	}
	at := s.start + position*s.row
	slots = slices.Concat(slots[:at], row, slots[at:])
	if s.counter != noCounter {
		slots[s.counter].Value++
	}
	return slots
}

// withoutRow returns a copy of the slots in which the list lacks one text.
func (s span) withoutRow(slots []target.Slot, position int) []target.Slot {
	at := s.start + position*s.row
	slots = slices.Concat(slots[:at], slots[at+s.row:])
	if s.counter != noCounter {
		slots[s.counter].Value--
	}
	return slots
}

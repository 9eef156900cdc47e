package mutate

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// This file substitutes operands that span several bytes of the input.

const (
	// These bound the patches that words add to one entry's.
	mostWords = 16
	// A text of one repeated letter matches at each offset.
	matchesPerWideOperand = 16
)

// word is a comparison of strings or blocks that failed after some equal bytes.
type word struct {
	prefix []byte
	failed trace.Record
}

// longestWords returns, for each site whose failure is wanted undone, the comparison that got furthest.
// strcmp and its kin leave a record for each pair of bytes, with no other between them.
func longestWords(records []trace.Record, wanted func(*trace.Record) bool) []word {
	var words []word
	start := 0
	for i := range records {
		r := &records[i]
		if r.ID != records[start].ID || r.Left|r.Right > math.MaxUint8 {
			start = i
		}
		if r.Left == r.Right && r.Left != 0 { // Equal zeroes end a string.
			continue
		}
		equal := records[start:i]
		start = min(i+1, len(records)-1)
		if len(equal) == 0 || r.Left == r.Right || !wanted(r) {
			continue
		}
		known := slices.IndexFunc(words, func(w word) bool { return w.failed.Site == r.Site })
		if known < 0 && len(words) < mostWords {
			known, words = len(words), append(words, word{})
		}
		if known >= 0 && len(equal) > len(words[known].prefix) {
			words[known] = word{failed: *r}
			for _, pair := range equal {
				words[known].prefix = append(words[known].prefix, byte(pair.Left))
			}
		}
	}
	return words
}

// spellOn finds a word's bytes in the input, and mends the one that differed. That byte alone would
// match too often.
func (s *substitution) spellOn(w word) {
	end := min(int(w.failed.Reads), len(s.slots))
	for _, pair := range [...][2]uint64{{w.failed.Left, w.failed.Right}, {w.failed.Right, w.failed.Left}} {
		matches := 0
		for index := end - 1; index >= max(end-lookBack, len(w.prefix)) && matches < matchesPerOperand; index-- {
			if byte(s.slots[index].Value) == byte(pair[0]) && s.spells(index-len(w.prefix), w.prefix) {
				s.add(index, pair[1])
				matches++
			}
		}
	}
}

func (s *substitution) spells(index int, text []byte) bool {
	for i, letter := range text {
		if byte(s.slots[index+i].Value) != letter {
			return false
		}
	}
	return true
}

// replaceBytes handles an operand that was put together from single bytes, in either order.
func (s *substitution) replaceBytes(operand, wanted uint64, end int) {
	width := max(bytesNeeded(operand), bytesNeeded(wanted))
	if width > 1 {
		swap := func(value uint64) uint64 { return bits.ReverseBytes64(value) >> (64 - 8*width) }
		s.replaceLittleEndian(operand, wanted, width, end)
		s.replaceLittleEndian(swap(operand), swap(wanted), width, end)
	}
}

func (s *substitution) replaceLittleEndian(operand, wanted uint64, width, end int) {
	text := binary.LittleEndian.AppendUint64(nil, operand)[:width]
	isWide := func(slot target.Slot) bool { return input.Kind(slot.Kind).Size() != 1 }
	matches := 0
	for index := end - width; index >= max(end-lookBack, 0) && matches < matchesPerWideOperand; index-- {
		if !s.spells(index, text) || slices.ContainsFunc(s.slots[index:index+width], isWide) {
			continue
		}
		matches++
		run := writing(index, binary.LittleEndian.AppendUint64(nil, wanted)[:width])
		// More than one byte seldom matches by chance, so this goes before the patches that may not fit the budget.
		position := len(s.patches)
		if operand > math.MaxUint8 {
			position = 0
		}
		s.patches = slices.Insert(s.patches, position, run...)
	}
}

// replaceDigits handles an operand that was just read digit by digit. Changing one digit at a time would not
// get from 39 to 40.
func (s *substitution) replaceDigits(operand, wanted uint64, end int) {
	const mostDigits = 9
	if end == 0 || s.slots[end-1].Value != '0'+operand%10 {
		return
	}
	for width := len(strconv.FormatUint(max(operand, wanted), 10)); width > 1 && width <= min(end, mostDigits); width++ {
		if s.spells(end-width, fmt.Appendf(nil, "%0*d", width, operand)) {
			s.patches = slices.Insert(s.patches, 0, writing(end-width, fmt.Appendf(nil, "%0*d", width, wanted))...)
		}
		if first := s.slots[end-width].Value; first < '0' || first > '9' {
			return
		}
	}
}

// writing returns the patches of one run that puts some bytes at an index.
func writing(index int, bytes []byte) []target.Patch {
	run := make([]target.Patch, len(bytes))
	for i, value := range bytes {
		run[i] = target.Patch{Value: uint64(value), Index: uint32(index + i), Continues: 1}
	}
	run[len(run)-1].Continues = 0
	return run
}

// bytesNeeded is the size of the smallest integer type, signed or not, that holds a value.
func bytesNeeded(value uint64) int {
	width := 1
	for width < 8 && value>>(8*width) != 0 && int64(value)>>(8*width-1) != -1 {
		width *= 2
	}
	return width
}

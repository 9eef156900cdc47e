package finding

import "slices"

// Shrink cuts ever smaller pieces out of data, from the end, for as long as the rest still fails.
// It asks at most tries times.
func Shrink(data []byte, tries int, fails func([]byte) bool) []byte {
	for piece := (len(data) + 1) / 2; piece > 0; piece = min(piece/2, (len(data)+1)/2) {
		for end := len(data); end > 0; end -= piece {
			if tries--; tries < 0 {
				return data
			}
			if shorter := slices.Concat(data[:max(end-piece, 0)], data[end:]); fails(shorter) {
				data = shorter
			}
		}
	}
	return data
}

package finding

import (
	"context"
	"slices"
)

// Shrink cuts ever smaller pieces out of data, from the end, for as long as the rest still fails. It starts over
// while that gains anything, until ctx ends.
func Shrink(ctx context.Context, data []byte, fails func([]byte) bool) []byte {
	for before := len(data) + 1; len(data) < before; {
		before = len(data)
		for piece := (len(data) + 1) / 2; piece > 0; piece = min(piece/2, (len(data)+1)/2) {
			for end := len(data); end > 0 && ctx.Err() == nil; end -= piece {
				if shorter := slices.Concat(data[:max(end-piece, 0)], data[end:]); fails(shorter) {
					data = shorter
				}
			}
		}
	}
	return data
}

package selection

import (
	"cmp"
	"math/bits"

	"seltzer/fuzz/internal/tree"
)

// sizeClasses is the number of the paper's classes of input size, 2^0 to 2^10 bytes.
const sizeClasses = 11

// sizeClass returns the i for which 2^i is nearest to a number of bytes.
func sizeClass(bytes uint32) int {
	below := bits.Len32(max(bytes, 1)) - 1
	if below >= sizeClasses-1 {
		return sizeClasses - 1
	}
	if 2*bytes > 3<<below {
		return below + 1
	}
	return below
}

// centerClass is the class of half the longest input, which the paper's orders prefer.
func centerClass(t *tree.Tree) int { return sizeClass(t.MaxBytes / 2) }

func offCenter(bytes uint32, center int) int {
	return max(1<<center-1<<sizeClass(bytes), 1<<sizeClass(bytes)-1<<center)
}

// candidate is a node with its place in the paper's "Strict weak ordering of S, U", as two keys.
type candidate struct {
	// From the highest bits down: the guide's rank, the sensitive bytes, the distance from the
	// center class, and the bytes read.
	major uint64
	// The depth, then the complement of the height.
	minor uint64
	ref   tree.Ref
	rank  uint8
}

func (c *candidate) place(t *tree.Tree, center int) {
	n := t.Node(c.ref)
	c.major = uint64(c.rank)<<56 | uint64(n.SensitiveBytes)<<44 | uint64(offCenter(n.Bytes, center))<<32 | uint64(n.Bytes)
	c.minor = uint64(n.Depth)<<32 | uint64(^n.Height)
}

func (c *candidate) less(other *candidate) bool {
	return cmp.Or(cmp.Compare(c.major, other.major), cmp.Compare(c.minor, other.minor)) < 0
}

// queue is a binary heap of candidates. Those that no longer belong in it are dropped at the top.
// It does without container/heap, which would allocate for each element.
type queue struct {
	heap   []candidate
	center int
}

func (q *queue) push(t *tree.Tree, ref tree.Ref, rank int) {
	c := candidate{ref: ref, rank: uint8(min(rank, 255))}
	c.place(t, q.center)
	q.heap = append(q.heap, c)
	for i := len(q.heap) - 1; i > 0 && q.heap[i].less(&q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i], q.heap[(i-1)/2] = q.heap[(i-1)/2], q.heap[i]
	}
}

// first returns the least node that belongs in the queue, or None.
func (q *queue) first(t *tree.Tree, belongs func(tree.Ref) bool) tree.Ref {
	// The center only ever rises, so this happens at most once for each class.
	if center := centerClass(t); center != q.center {
		q.center = center
		for i := len(q.heap) - 1; i >= 0; i-- {
			q.heap[i].place(t, center)
			q.sink(i)
		}
	}
	for len(q.heap) > 0 {
		if ref := q.heap[0].ref; belongs(ref) {
			return ref
		}
		q.pop()
	}
	return tree.None
}

func (q *queue) pop() {
	q.heap = removeAt(q.heap, 0)
	q.sink(0)
}

func (q *queue) sink(i int) {
	for child := 2*i + 1; child < len(q.heap); i, child = child, 2*child+1 {
		if child+1 < len(q.heap) && q.heap[child+1].less(&q.heap[child]) {
			child++
		}
		if !q.heap[child].less(&q.heap[i]) {
			return
		}
		q.heap[i], q.heap[child] = q.heap[child], q.heap[i]
	}
}

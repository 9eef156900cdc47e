// Package goal says what a search seeks: the kinds of goal that a program has, and which of them a run wants.
package goal

// Kind is what a goal stands for. The pass uses the same numbers.
type Kind uint8

// The kinds of goal. A test *covers* goals of the first three, of which a build has only one kind.
// It *hits* the next six, each of which claims that something is wrong with the program.
const (
	Branch Kind = iota
	Condition
	Statement
	ErrorCall
	InvalidAccess
	InvalidFree
	Overflow
	DivisionByZero
	BadShift
	// InlinedCopy is a condition within one copy of a function that is always inlined. It earns a test, but is not counted.
	InlinedCopy
	kindCount
)

// IsCoverage reports whether goals of the kind are covered, and not hit.
func (k Kind) IsCoverage() bool { return k < ErrorCall }

// String names one goal of the kind.
func (k Kind) String() string {
	return [kindCount]string{
		"branch", "condition", "statement", "error call",
		"invalid access", "invalid free", "signed overflow", "division by zero", "bad shift", "inlined copy",
	}[k]
}

// Plural names several goals of a kind that is covered.
func (k Kind) Plural() string {
	if k == Branch {
		return "branches"
	}
	return k.String() + "s"
}

// Kinds is a set of kinds, with bit k for kind k.
type Kinds uint32

// Has reports whether the set holds a kind.
func (s Kinds) Has(k Kind) bool { return s>>k&1 != 0 }

// Valid reports whether the set holds only the kinds above.
func (s Kinds) Valid() bool { return s>>kindCount == 0 }

// Coverage is the kind of the goals that a build for these kinds counts. If none is wanted, it counts branches.
func (s Kinds) Coverage() Kind {
	for _, k := range [...]Kind{Condition, Statement} {
		if s.Has(k) {
			return k
		}
	}
	return Branch
}

// Proof is what must repeat a run before its goals count.
type Proof uint8

// The engine gives the first proof to every test. The others are its caller's, and come on top.
const (
	FreshProcess Proof = iota
	PlainBuild         // an uninstrumented build, as the validators make it
	Sanitizer          // a plain build with AddressSanitizer or UndefinedBehaviorSanitizer
)

// Objective is what one run seeks.
type Objective struct {
	Wanted Kinds
	// FirstHit ends the run at the first hit that is proved. Otherwise it goes on until it has every wanted goal.
	FirstHit bool
	Proof    Proof // of a hit
}

const memoryFaults = 1<<InvalidAccess | 1<<InvalidFree

// The objectives.
var (
	Branches   = Objective{Wanted: 1 << Branch}
	Conditions = Objective{Wanted: 1 << Condition}
	Statements = Objective{Wanted: 1 << Statement}
	Error      = Objective{Wanted: 1 << ErrorCall, FirstHit: true, Proof: PlainBuild}
	Memory     = Objective{Wanted: memoryFaults, FirstHit: true, Proof: Sanitizer}
	Overflows  = Objective{Wanted: 1 << Overflow, FirstHit: true, Proof: Sanitizer}
	Bugs       = Objective{Wanted: 1<<Branch | memoryFaults | 1<<Overflow | 1<<DivisionByZero | 1<<BadShift, Proof: Sanitizer}
)

// SeeksCoverage reports whether the suite is judged by how much it covers.
func (o Objective) SeeksCoverage() bool { return o.Wanted.Has(o.Wanted.Coverage()) }

// IsSpread reports whether the goals lie all over the program, as branches and faults do, so that any new code is a gain.
func (o Objective) IsSpread() bool { return o.Wanted&^(1<<ErrorCall) != 0 }

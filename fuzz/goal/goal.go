// Package goal says what a search seeks: the kinds of goal that a program has, and which of them a run wants.
package goal

// Kind is what a goal stands for. The pass uses the same numbers.
type Kind uint8

// The kinds of goal. A test *covers* goals of the first three, of which a build has only one kind.
// It *hits* the others, each of which claims that something is wrong with the program.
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
	// A Distinction earns a test, but is not counted. Each branch within one copy of a function that is always inlined is one.
	// Where the kind is wanted, so is each outcome of a condition, each side of a boundary, and each return to a driver.
	Distinction
	Overlap
	// Undefined is any other behaviour that UndefinedBehaviorSanitizer reports, such as an index past a member.
	Undefined
	HugeRequest
	// Misuse is what libFuzzer forbids a harness: to exit, or to write to its input.
	Misuse
	// A Leak is a block to which no pointer is left, and Unfreed any that is left at the end.
	Leak
	Unfreed
	// The last two have no goals: they are sought among the inputs that the search keeps or gives up on.
	UninitialisedUse
	Hang
	kindCount
)

// IsCoverage reports whether goals of the kind are covered, and not hit.
func (k Kind) IsCoverage() bool { return k < ErrorCall }

// String names one goal of the kind.
func (k Kind) String() string {
	return [kindCount]string{
		"branch", "condition", "statement", "error call",
		"invalid access", "invalid free", "signed overflow", "division by zero", "bad shift", "distinction",
		"overlap", "undefined behaviour", "huge request", "misuse", "leak", "unfreed block", "uninitialised use", "hang",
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

// ShiftsOverflow reports whether a left shift that loses bits counts as a signed overflow, as it does in SV-COMP.
func (s Kinds) ShiftsOverflow() bool { return s == 1<<Overflow }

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
	Sanitizer          // a plain build with sanitizers
)

// Objective is what one run seeks.
type Objective struct {
	Wanted Kinds
	// FirstHit ends the run at the first hit that is proved. Otherwise it goes on until it has every wanted goal.
	FirstHit bool
	Proof    Proof // of a hit
}

// Sets of faults.
const (
	MemoryFaults Kinds = 1<<InvalidAccess | 1<<InvalidFree
	Leaks        Kinds = 1<<Leak | 1<<Unfreed
	otherFaults  Kinds = 1<<Overflow | 1<<DivisionByZero | 1<<BadShift | 1<<Overlap | 1<<Undefined | 1<<HugeRequest | 1<<Misuse | 1<<UninitialisedUse | 1<<Hang
)

// The objectives.
var (
	Branches   = Objective{Wanted: 1 << Branch}
	Conditions = Objective{Wanted: 1 << Condition}
	Statements = Objective{Wanted: 1 << Statement}
	Error      = Objective{Wanted: 1 << ErrorCall, FirstHit: true, Proof: PlainBuild}
	Memory     = Objective{Wanted: MemoryFaults | 1<<Leak, FirstHit: true, Proof: Sanitizer}
	Cleanup    = Objective{Wanted: 1 << Unfreed, FirstHit: true, Proof: Sanitizer}
	Overflows  = Objective{Wanted: 1 << Overflow, FirstHit: true, Proof: Sanitizer}
	Bugs       = Objective{Wanted: 1<<Branch | MemoryFaults | 1<<Leak | otherFaults, Proof: Sanitizer}
)

// SeeksBugs reports whether the run is for as many findings as it can get.
func (o Objective) SeeksBugs() bool { return o.Proof == Sanitizer && !o.FirstHit }

// SeeksCoverage reports whether the suite is judged by how much it covers.
func (o Objective) SeeksCoverage() bool { return o.Wanted.Has(o.Wanted.Coverage()) }

// IsSpread reports whether the goals lie all over the program, as branches and faults do, so that any new code is a gain.
func (o Objective) IsSpread() bool { return o.Wanted&^(1<<ErrorCall) != 0 }

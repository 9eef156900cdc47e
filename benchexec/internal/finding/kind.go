package finding

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"seltzer/fuzz/goal"
)

// Kind is what goes wrong.
type Kind string

// The kinds of finding. The last five are known only by their signal.
const (
	NullDereference    Kind = "null pointer dereference"
	HeapOverflow       Kind = "heap buffer overflow"
	StackOverflow      Kind = "stack buffer overflow"
	GlobalOverflow     Kind = "global buffer overflow"
	UseAfterFree       Kind = "use after free"
	UseAfterReturn     Kind = "use after return"
	UseAfterScope      Kind = "use after scope"
	UseAfterPoison     Kind = "use after poison"
	InvalidAccess      Kind = "invalid access"
	DoubleFree         Kind = "double free"
	InvalidFree        Kind = "invalid free"
	OverlappingCopy    Kind = "overlapping copy"
	SignedOverflow     Kind = "signed overflow"
	DivisionByZero     Kind = "division by zero"
	BadShift           Kind = "bad shift"
	BadIndex           Kind = "index out of bounds"
	UndefinedBehaviour Kind = "undefined behaviour"
	Uninitialised      Kind = "uninitialised value"
	Leak               Kind = "leak"
	Unfreed            Kind = "unfreed block"
	HugeRequest        Kind = "huge request"
	Hang               Kind = "hang"
	HarnessExits       Kind = "unexpected exit"
	InputOverwritten   Kind = "input overwritten"
	UncaughtException  Kind = "uncaught exception"
	FailedAssertion    Kind = "failed assertion"
	Abort              Kind = "abort"
	StackExhausted     Kind = "stack exhausted"
	ArithmeticFault    Kind = "arithmetic fault"
	Trap               Kind = "trap"
	OtherSignal        Kind = "fatal signal"
)

const (
	access  goal.Kinds = 1 << goal.InvalidAccess
	overrun            = access | 1<<goal.Undefined // which may show as a bad index first
)

// kinds has the goals that stand for each kind, and what it means.
var kinds = map[Kind]struct {
	goals   goal.Kinds
	meaning string
}{
	NullDereference:    {access, "The program reads, writes or calls through a null pointer."},
	HeapOverflow:       {overrun, "The program reads or writes outside a block of the heap."},
	StackOverflow:      {overrun, "The program reads or writes outside a local variable."},
	GlobalOverflow:     {overrun, "The program reads or writes outside a global variable."},
	UseAfterFree:       {access, "The program uses a block that it has freed."},
	UseAfterReturn:     {access, "The program uses a local variable of a function that has returned."},
	UseAfterScope:      {access, "The program uses a local variable after the end of its block."},
	UseAfterPoison:     {access, "The program uses memory that its own allocator has marked as free."},
	InvalidAccess:      {overrun, "The program reads or writes at an address that it does not own."},
	DoubleFree:         {1 << goal.InvalidFree, "The program frees a block twice."},
	InvalidFree:        {1 << goal.InvalidFree, "The program frees what was not allocated, or not in the matching way."},
	OverlappingCopy:    {1 << goal.Overlap, "The source and the target of a copy overlap."},
	SignedOverflow:     {1 << goal.Overflow, "The result of signed arithmetic does not fit its type."},
	DivisionByZero:     {1 << goal.DivisionByZero, "The program divides an integer by zero."},
	BadShift:           {1 << goal.BadShift, "A shift goes too far, or shifts bits out of a signed number."},
	BadIndex:           {1 << goal.Undefined, "An index lies outside the declared size of an array."},
	UndefinedBehaviour: {1 << goal.Undefined, "The program does something else that the language leaves undefined."},
	Uninitialised:      {1 << goal.UninitialisedUse, "A value that was never set decides a branch or an address."},
	Leak:               {1 << goal.Leak, "No pointer is left to a block that was allocated here."},
	Unfreed:            {1 << goal.Unfreed, "A block that was allocated here is not freed when the program ends."},
	HugeRequest:        {1 << goal.HugeRequest, "One allocation asks for more than the memory limit."},
	Hang:               {1 << goal.Hang, "The program does not end within the time allowed."},
	HarnessExits:       {1 << goal.Misuse, "The code under a harness calls exit."},
	InputOverwritten:   {1 << goal.Misuse, "A harness changes its constant input."},
	UncaughtException:  {0, "Nothing catches an exception."},
	FailedAssertion:    {0, "An assertion does not hold."},
	Abort:              {0, "The program or libc calls abort."},
	StackExhausted:     {0, "Calls nest deeper than the stack allows."},
	ArithmeticFault:    {0, "The processor refuses a division."},
	Trap:               {0, "The program runs into an illegal instruction or a trap."},
	OtherSignal:        {0, "The program dies of a signal."},
}

// IsIn reports whether goals of one of the kinds stand for such findings.
func (k Kind) IsIn(goals goal.Kinds) bool { return kinds[k].goals&goals != 0 }

// HasGoals is false for a kind that is only ever met as a crash.
func (k Kind) HasGoals() bool { return kinds[k].goals != 0 }

// resembles holds of the kinds that one overrun may show as, depending on how far it goes and what lies there.
func (k Kind) resembles(other Kind) bool {
	isVague := func(k Kind) bool { return k == BadIndex || k == InvalidAccess || k == OverlappingCopy }
	isOverrun := func(k Kind) bool { return k == BadIndex || kinds[k].goals == overrun }
	return k == other || isVague(k) && isOverrun(other) || isVague(other) && isOverrun(k)
}

// Violation returns SV-COMP's name for the property that such a finding breaks, and its invariant.
func (k Kind) Violation() (verdict, invariant string) {
	switch {
	case k.IsIn(access):
		return "valid-deref", "valid-deref"
	case k.IsIn(1 << goal.InvalidFree):
		return "valid-free", "valid-free"
	case k == Leak:
		return "valid-memtrack", "valid-memtrack"
	case k == Unfreed:
		return "valid-memcleanup", "valid-memcleanup"
	case k == SignedOverflow:
		return "no-overflow", "! overflow"
	}
	return "", ""
}

// ID is the name of a kind on the command line, and that of its rule in SARIF.
func (k Kind) ID() string { return strings.ReplaceAll(string(k), " ", "-") }

// ParseKind reads the ID or the name of a kind.
func ParseKind(text string) (Kind, error) {
	kind := Kind(strings.NewReplacer("-", " ", "_", " ", "ized", "ised", "ior", "iour").Replace(strings.ToLower(strings.TrimSpace(text))))
	if _, known := kinds[kind]; known {
		return kind, nil
	}
	var ids []string
	for _, each := range slices.Sorted(maps.Keys(kinds)) {
		ids = append(ids, each.ID())
	}
	return "", fmt.Errorf("%q is no kind of finding (give one of %s)", text, strings.Join(ids, ", "))
}

// Without leaves out of some kinds of goal those that stand only for ignored findings.
func Without(wanted goal.Kinds, ignored []Kind) goal.Kinds {
	var stillNeeded, ofIgnored goal.Kinds
	for kind, traits := range kinds {
		if slices.Contains(ignored, kind) {
			ofIgnored |= traits.goals
		} else {
			stillNeeded |= traits.goals
		}
	}
	return wanted &^ (ofIgnored &^ stillNeeded)
}

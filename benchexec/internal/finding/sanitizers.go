package finding

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
)

// A report counts only with its stack, so that a program's own talk of a "runtime error" is none.
const stackPattern = `((?: +#\d+ 0x[0-9a-f]+ .*\n)+)`

var (
	undefinedReport = regexp.MustCompile(`:(\d+):(\d+): runtime error: (.*)\n(?:.*note: .*\n)?` + stackPattern)
	addressReport   = regexp.MustCompile(`==\d+==ERROR: AddressSanitizer: (?:attempting )?([\w-]+)((?:.*\n)+?)` + stackPattern + `((?s).*)`)
	memoryReport    = regexp.MustCompile(`==\d+==WARNING: MemorySanitizer: use-of-uninitialized-value\n` + stackPattern)
	leakReport      = regexp.MustCompile(`(Direct|Indirect) leak of (\d+) byte\(s\) in \d+ object\(s\) allocated from:\n` + stackPattern)
	fatalReport     = regexp.MustCompile(`==\d+==(ERROR|WARNING): (Address|Leak|Memory)Sanitizer: `)
	failureReport   = regexp.MustCompile(`LeakSanitizer has encountered a fatal error|Sanitizer:? CHECK failed: \S*|Shadow memory range interleaves|ReserveShadowMemoryRange failed`)
	frameLine       = regexp.MustCompile(`#\d+ (0x[0-9a-f]+)`)

	accessLine   = regexp.MustCompile(`(READ|WRITE) of size (\d+)`)
	requestSize  = regexp.MustCompile(`^ allocation size (0x[0-9a-f]+)`)
	faultAddress = regexp.MustCompile(`^ on unknown address (0x[0-9a-f]+)`)
	// This is the stack of the block's allocation, or the function that has the variable.
	objectOrigin = regexp.MustCompile(`(?:allocated by thread .* here:| in frame)\n` + stackPattern)
	inHeap       = regexp.MustCompile(`(0x[0-9a-f]+) is located .* (\d+)-byte region \[(0x[0-9a-f]+),`)
	inGlobal     = regexp.MustCompile(`(0x[0-9a-f]+) is located (\d+) bytes .* global variable '(.*?)' .*\((0x[0-9a-f]+)\) of size (\d+)`)
	inStack      = regexp.MustCompile(`\[(\d+), (\d+)\) '(.*?)'.*<== Memory access at offset (\d+)`)
)

// ErrSanitizerFails means that a sanitizer gave up, and so says nothing about a test.
var ErrSanitizerFails = errors.New("sanitizer does not work on this program")

// sanitizerFailure says why a sanitizer gave up on a run, if it did.
func (b *build) sanitizerFailure(seen *replay.Observation, said string) string {
	failure := failureReport.FindString(said)
	switch {
	case b.sanitizers == "":
		return ""
	case strings.Contains(failure, "ReserveShadowMemoryRange"):
		return "since it cannot reserve its terabytes of addresses (lift ulimit -v and ulimit -d)"
	case failure != "":
		return fmt.Sprintf("and says %q", shortened(failure))
	case seen.Stage == replay.NotBegun:
		return fmt.Sprintf("which does not start with it: %q", shortened(said))
	case b.mixesAllocators(said):
		return "which passes blocks between its own allocator and libc's"
	}
	return ""
}

// mixesAllocators reports whether AddressSanitizer may have stopped only because the program's allocator was renamed,
// and so is not the one that libc uses.
func (b *build) mixesAllocators(said string) bool {
	report := addressReport.FindStringSubmatch(said)
	if len(b.Renames) == 0 || report == nil {
		return false
	}
	return addressKinds[report[1]] == InvalidFree || slices.ContainsFunc(readFrames(report[3]), func(address uint64) bool {
		place, _ := b.symbols.locate(address)
		return place.Function == replay.OwnPrefix+"free" || place.Function == replay.OwnPrefix+"realloc"
	})
}

// addressKinds goes by the first word of a report. It leaves out that the memory is used up.
var addressKinds = map[string]Kind{
	"heap-buffer-overflow": HeapOverflow, "global-buffer-overflow": GlobalOverflow,
	"stack-buffer-overflow": StackOverflow, "stack-buffer-underflow": StackOverflow, "dynamic-stack-buffer-overflow": StackOverflow,
	"heap-use-after-free": UseAfterFree, "stack-use-after-return": UseAfterReturn, "stack-use-after-scope": UseAfterScope,
	"use-after-poison": UseAfterPoison, "container-overflow": HeapOverflow,
	"double-free": DoubleFree, "free": InvalidFree, "alloc-dealloc-mismatch": InvalidFree, "new-delete-type-mismatch": InvalidFree,
	"requested": HugeRequest, "calloc": HugeRequest, "reallocarray": HugeRequest,
	"SEGV": InvalidAccess, "BUS": InvalidAccess, "unknown-crash": InvalidAccess, "negative-size-param": InvalidAccess,
	"FPE": ArithmeticFault, "ILL": Trap, "stack-overflow": StackExhausted,
}

// readReports returns the findings in what the sanitizers wrote to standard error.
func readReports(said string, locate func(frames []uint64) []Place, wanted goal.Kinds) []Finding {
	var all []Finding
	for _, match := range undefinedReport.FindAllStringSubmatch(said, -1) {
		found := readUndefined(match[3], wanted)
		stack := locate(readFrames(match[4]))
		// A report from a header of the system is placed at the user's call.
		if len(stack) > 0 && len(locate(readFrames(match[4])[:1])) > 0 {
			stack[0].Line, stack[0].Column = int(number(match[1])), int(number(match[2]))
		}
		if found.placeAt(stack); found.File != "" {
			all = append(all, found)
		}
	}
	match := addressReport.FindStringSubmatch(said)
	if match == nil {
		return all
	}
	found := readAddress(match[1], match[2], match[4])
	found.placeAt(locate(readFrames(match[3])))
	// No caller is to blame for what a function does to an object of its own.
	if origin := objectOrigin.FindStringSubmatch(match[4]); origin != nil {
		stack := append(locate(readFrames(origin[1])), Place{})
		if found.inDriversBlock = stack[0].isInDriver(); stack[0].Function == found.Function {
			found.Via = ""
		}
	}
	// The processor refuses a division that has just been reported.
	if found.Kind == "" || found.Kind == ArithmeticFault && slices.ContainsFunc(all, func(f Finding) bool { return f.Line == found.Line }) {
		return all
	}
	return append(slices.DeleteFunc(all, found.Same), found)
}

func readUndefined(message string, wanted goal.Kinds) Finding {
	isOverflow := strings.Contains(message, "cannot be represented")
	switch {
	case message == "division by zero":
		return Finding{Kind: DivisionByZero}
	case strings.Contains(message, "shift") && (!isOverflow || !wanted.ShiftsOverflow()):
		return Finding{Kind: BadShift, Detail: shortened(message)}
	case isOverflow:
		message, _, _ = strings.Cut(strings.TrimPrefix(message, "signed integer overflow: "), ";")
		return Finding{Kind: SignedOverflow, Detail: shortened(message)}
	case strings.HasPrefix(message, "index "):
		return Finding{Kind: BadIndex, Detail: shortened(message)}
	}
	return Finding{Kind: UndefinedBehaviour, Detail: shortened(message)}
}

func readUninitialised(said string, locate func(frames []uint64) []Place) []Finding {
	found := Finding{Kind: Uninitialised}
	if match := memoryReport.FindStringSubmatch(said); match != nil {
		found.placeAt(locate(readFrames(match[1])))
	}
	if found.File == "" || found.isInDriver() {
		return nil
	}
	return []Finding{found}
}

// readLeaks leaves out the blocks that only a leaked one points to, unless they form a ring. Of the blocks that
// are merely not freed, it takes only those that the program itself has asked for, since libc keeps some.
func (b *build) readLeaks(said string, unfreed bool) (all []Finding) {
	reports := leakReport.FindAllStringSubmatch(said, -1)
	for _, match := range reports {
		found, frames := Finding{Kind: Leak, Detail: byteCount(number(match[2])) + " allocated here"}, readFrames(match[3])
		if unfreed {
			found.Kind = Unfreed
		}
		found.placeAt(b.symbols.stack(frames))
		isFirstOfRing := len(all) == 0 && (reports[0][1] != "Direct" || unfreed)
		if found.File != "" && !found.isInDriver() && (match[1] == "Direct" || isFirstOfRing) && (!unfreed || b.isCalledByUser(frames)) {
			all = append(all, found)
		}
	}
	return all
}

func (b *build) isCalledByUser(frames []uint64) bool {
	return len(b.symbols.stack(frames[:min(len(frames), 2)])) > 0
}

// leaksThroughLibc reports whether a leak's stack may lack frames, as libc keeps no frame pointers.
func (b *build) leaksThroughLibc(said string) bool {
	return slices.ContainsFunc(leakReport.FindAllStringSubmatch(said, -1), func(match []string) bool {
		return match[1] == "Direct" && !b.isCalledByUser(readFrames(match[3]))
	})
}

// readAddress takes the name of a report, and its text before and after the first stack.
func readAddress(name, head, rest string) Finding {
	found := Finding{Kind: addressKinds[name]}
	if strings.HasSuffix(name, "-param-overlap") {
		return Finding{Kind: OverlappingCopy, Detail: strings.TrimSuffix(name, "-param-overlap")}
	}
	if name == "SEGV" || name == "BUS" {
		found.Signal = "SIG" + name
		found.Detail = found.Signal
		if match := faultAddress.FindStringSubmatch(head); match != nil && !strings.Contains(head, "high value address") {
			found.Kind, found.Detail = kindOfAddress(number(match[1])), fmt.Sprintf("%s at address %#x", found.Signal, number(match[1]))
		}
		return found
	}
	if match := requestSize.FindStringSubmatch(head); match != nil && found.Kind == HugeRequest {
		found.Detail = byteCount(number(match[1]))
		return found
	}
	if match := nearestGlobal(rest); match != nil {
		found.Via = shortened(match[3])
	}
	var parts []string
	if match := accessLine.FindStringSubmatch(head); match != nil {
		parts = append(parts, strings.ToLower(match[1])+" of "+byteCount(number(match[2])))
	}
	if where := readBlock(rest); where != "" {
		parts = append(parts, where)
	}
	found.Detail = shortened(strings.Join(parts, " "))
	return found
}

func readBlock(text string) string {
	describe := func(address, start, size uint64, block string) string {
		return fmt.Sprintf("at offset %d of %s %s", int64(address-start), block, byteCount(size))
	}
	if match := inHeap.FindStringSubmatch(text); match != nil {
		return describe(number(match[1]), number(match[3]), number(match[2]), "a block of")
	}
	if match := inStack.FindStringSubmatch(text); match != nil {
		return describe(number(match[4]), number(match[1]), number(match[2])-number(match[1]), match[3]+", which has")
	}
	if match := nearestGlobal(text); match != nil {
		return describe(number(match[1]), number(match[4]), number(match[5]), match[3]+", which has")
	}
	return ""
}

// nearestGlobal chooses among the globals on both sides, which a report names.
func nearestGlobal(text string) []string {
	matches := inGlobal.FindAllStringSubmatch(text, -1)
	if matches == nil {
		return nil
	}
	return slices.MinFunc(matches, func(a, b []string) int { return int(number(a[2])) - int(number(b[2])) })
}

func byteCount(count uint64) string {
	if count == 1 {
		return "1 byte"
	}
	return fmt.Sprint(count, " bytes")
}

func readFrames(stack string) (frames []uint64) {
	for _, match := range frameLine.FindAllStringSubmatch(stack, -1) {
		frames = append(frames, number(match[1]))
	}
	return frames
}

func number(digits string) uint64 {
	value, _ := strconv.ParseUint(digits, 0, 64)
	return value
}

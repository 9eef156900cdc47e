package finding

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/replay"
)

// A report counts only with its stack, so that a program's own talk of a "runtime error" is none.
const stackPattern = `((?: +#\d+ 0x[0-9a-f]+ .*\n)+)`

var (
	undefinedReport = regexp.MustCompile(`:(\d+):(\d+): runtime error: (.*)\n` + stackPattern)
	addressReport   = regexp.MustCompile(`==\d+==ERROR: AddressSanitizer: (?:attempting )?([\w-]+)((?:.*\n)+?)` + stackPattern + `((?s).*)`)
	failureReport   = regexp.MustCompile(`Sanitizer:? CHECK failed: \S*|Shadow memory range interleaves|ReserveShadowMemoryRange failed`)
	frameLine       = regexp.MustCompile(`#\d+ (0x[0-9a-f]+)`)

	accessLine   = regexp.MustCompile(`(READ|WRITE) of size (\d+)`)
	faultAddress = regexp.MustCompile(`^ on unknown address (0x[0-9a-f]+)`)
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

// addressKinds leaves out allocations that fail, which are no fault of the program's.
var addressKinds = map[string]Kind{
	"heap-buffer-overflow": HeapOverflow, "global-buffer-overflow": GlobalOverflow,
	"stack-buffer-overflow": StackOverflow, "stack-buffer-underflow": StackOverflow, "dynamic-stack-buffer-overflow": StackOverflow,
	"heap-use-after-free": UseAfterFree, "stack-use-after-return": UseAfterReturn, "stack-use-after-scope": UseAfterScope,
	"double-free": DoubleFree, "free": InvalidFree,
	"SEGV": InvalidAccess, "BUS": InvalidAccess, "unknown-crash": InvalidAccess, "negative-size-param": InvalidAccess,
	"FPE": ArithmeticFault, "ILL": Trap, "stack-overflow": StackExhausted,
}

// readReports returns the findings in what the sanitizers wrote to standard error.
func readReports(said string, locate func(frames []uint64) Place) []Finding {
	var all []Finding
	for _, match := range undefinedReport.FindAllStringSubmatch(said, -1) {
		found := readUndefined(match[3])
		found.Place = locate(readFrames(match[4]))
		if found.Kind != "" && found.File != "" {
			found.Line, found.Column = int(number(match[1])), int(number(match[2]))
			all = append(all, found)
		}
	}
	if match := addressReport.FindStringSubmatch(said); match != nil {
		found := readAddress(match[1], match[2], match[4])
		found.Place = locate(readFrames(match[3]))
		// The processor refuses a division that has just been reported.
		isEcho := found.Kind == ArithmeticFault && slices.ContainsFunc(all, func(f Finding) bool { return f.Line == found.Line })
		if found.Kind != "" && !isEcho {
			all = append(all, found)
		}
	}
	return all
}

func readUndefined(message string) Finding {
	switch {
	case message == "division by zero":
		return Finding{Kind: DivisionByZero}
	case strings.Contains(message, "shift"):
		return Finding{Kind: BadShift, Detail: shortened(message)}
	case strings.Contains(message, "cannot be represented"):
		message, _, _ = strings.Cut(strings.TrimPrefix(message, "signed integer overflow: "), ";")
		return Finding{Kind: SignedOverflow, Detail: shortened(message)}
	}
	return Finding{}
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
	// The report names the globals on both sides.
	if matches := inGlobal.FindAllStringSubmatch(text, -1); matches != nil {
		match := slices.MinFunc(matches, func(a, b []string) int { return int(number(a[2])) - int(number(b[2])) })
		return describe(number(match[1]), number(match[4]), number(match[5]), match[3]+", which has")
	}
	return ""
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

package finding

import (
	"fmt"
	"regexp"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/replay"
)

const (
	// An address in the first page is a null pointer with an offset.
	pageSize = 4096
	// A fault this near the stack pointer is at the stack's end.
	stackReach = 64 << 10
	// longestDetail keeps a finding to a line or two.
	longestDetail = 200
)

var (
	assertionMessage = regexp.MustCompile("Assertion [`‘](.*)['’] failed\\.\n$")
	exceptionMessage = regexp.MustCompile(`terminat(?:e called after throwing an instance of '(.*)'|ing (?:due to|with) uncaught exception of type (.*))\n(?: +what\(\): +(.*)\n)?`)
	heapMessage      = regexp.MustCompile(`((?:(?:free|malloc|realloc|munmap_chunk)\(\): |double free or corruption).*)\n$`)
)

// describeCrash describes a run that died of a signal, given the end of its standard error.
func describeCrash(seen *replay.Observation, said string) Finding {
	signal, address := seen.Status.Signal(), seen.Address
	found := Finding{Kind: KindOfSignal(signal), Signal: unix.SignalName(signal)}
	switch {
	case signal == unix.SIGABRT:
		if match := assertionMessage.FindStringSubmatch(said); match != nil {
			found.Kind, found.Detail = FailedAssertion, shortened(match[1])
		} else if match := exceptionMessage.FindStringSubmatch(said); match != nil {
			found.Kind, found.Detail = UncaughtException, shortened(strings.TrimSuffix(match[1]+match[2]+": "+match[3], ": "))
		} else if match := heapMessage.FindStringSubmatch(said); match != nil {
			found.Detail = shortened(match[1])
		}
	case found.Kind != InvalidAccess || !seen.HasAddress:
		found.Detail = found.Signal
	case address-seen.StackPointer+stackReach < 2*stackReach:
		found.Kind = StackExhausted
	default:
		found.Kind, found.Detail = kindOfAddress(address), fmt.Sprintf("%s at address %#x", found.Signal, address)
	}
	return found
}

// KindOfSignal is all that the signal alone tells.
func KindOfSignal(signal syscall.Signal) Kind {
	switch signal {
	case unix.SIGSEGV, unix.SIGBUS:
		return InvalidAccess
	case unix.SIGABRT:
		return Abort
	case unix.SIGFPE:
		return ArithmeticFault
	case unix.SIGILL, unix.SIGTRAP:
		return Trap
	default:
		return OtherSignal
	}
}

func kindOfAddress(address uint64) Kind {
	if address < pageSize {
		return NullDereference
	}
	return InvalidAccess
}

func shortened(text string) string {
	if chars := []rune(text); len(chars) > longestDetail {
		return string(chars[:longestDetail]) + "…"
	}
	return text
}

package confine

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

var fullKernel = features{Landlock: landlockScopes, Seccomp: true, Listener: true}

// verdictOf runs a filter on one call. The VM loads words as a network does, high byte first.
func verdictOf(filter *bpf.VM, architecture arch.AuditArch, number int, arguments [6]uint32) bpf.RetConstant {
	data := make([]byte, argumentsOffset+8*len(arguments))
	binary.BigEndian.PutUint32(data[numberOffset:], uint32(number))
	binary.BigEndian.PutUint32(data[architectureOffset:], uint32(architecture))
	for i, argument := range arguments {
		binary.BigEndian.PutUint32(data[argumentsOffset+8*i:], argument)
	}
	return bpf.RetConstant{Val: uint32(must(filter.Run(data)))}
}

func interpret(rules []rule, name string, arguments [6]uint32) bpf.RetConstant {
	for _, r := range rules {
		if slices.Contains(r.calls, name) {
			for _, c := range r.clauses {
				if arguments[c.argument]&c.mask == c.value {
					return c.verdict
				}
			}
			return r.otherwise
		}
	}
	return unknown
}

func TestFilterAgreesWithItsRules(t *testing.T) {
	const pid = 4242
	rules, unnamed := launch{Kernel: fullKernel}.systemCallRules(pid)
	filter := must(bpf.NewVM(filterProgram(rules, unnamed)))
	random := rand.New(rand.NewPCG(1, 2))
	telling := []uint32{0, 1, 4, pid, unix.O_CREAT, unix.O_TRUNC, unix.O_ASYNC, unix.CLONE_PARENT, unix.TCGETS}
	for _, architecture := range architectures {
		for number := range 600 {
			for range 20 {
				var arguments [6]uint32
				for i := range arguments {
					arguments[i] = telling[random.IntN(len(telling))]
				}
				name := architecture.SyscallNumbers[number]
				if got, want := verdictOf(filter, architecture.ID, number, arguments), interpret(rules, name, arguments); got != want {
					t.Fatalf("%s %s%v: got %x, want %x", architecture.Name, name, arguments, got, want)
				}
			}
		}
	}
}

func TestForeignCallsAreUnknown(t *testing.T) {
	filter := must(bpf.NewVM(filterProgram(launch{Kernel: fullKernel}.systemCallRules(1))))
	for number := range 600 {
		if verdictOf(filter, arch.X32.ID, number|arch.X32.SeccompMask, [6]uint32{}) != unknown ||
			verdictOf(filter, arch.AARCH64.ID, number, [6]uint32{}) != unknown {
			t.Fatalf("call %d got a verdict", number)
		}
	}
}

func TestRulesNameRealCalls(t *testing.T) {
	rules, _ := launch{Kernel: fullKernel}.systemCallRules(1)
	for _, r := range rules {
		for _, name := range r.calls {
			_, wide := arch.X86_64.SyscallNames[name]
			if _, narrow := arch.I386.SyscallNames[name]; !wide && !narrow {
				t.Errorf("no architecture has %s", name)
			}
		}
	}
}

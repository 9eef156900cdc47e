package confine

import (
	"unsafe"

	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// The verdicts on a system call.
var (
	allow  = bpf.RetConstant{Val: unix.SECCOMP_RET_ALLOW}
	refuse = bpf.RetConstant{Val: unix.SECCOMP_RET_ERRNO | uint32(unix.EPERM)}
	ask    = bpf.RetConstant{Val: unix.SECCOMP_RET_USER_NOTIF} // the supervisor decides
	// On ENOSYS, libc falls back from a new call such as clone3 to one whose arguments we can see.
	unknown = bpf.RetConstant{Val: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)}
)

// A rule gives the named calls the verdict of their first clause that holds.
type rule struct {
	calls     []string
	clauses   []clause
	otherwise bpf.RetConstant
}

// A clause holds if argument&mask == value. It sees the low 32 bits, as the kernel does for every
// argument that we look at.
type clause struct {
	argument    int
	mask, value uint32
	verdict     bpf.RetConstant
}

// Any process can make calls of both architectures. x32 calls arrive as x86-64 ones with bit 30 of
// the number set, and so match no rule.
var architectures = []*arch.Info{arch.X86_64, arch.I386}

// Offsets into struct seccomp_data.
const (
	numberOffset       = 0
	architectureOffset = 4
	argumentsOffset    = 16
)

// filterProgram compiles rules for all architectures, with a verdict for the calls that they do not name.
// Its length costs nothing where it matters: the kernel remembers the calls that are allowed whatever
// their arguments, and skips the filter.
func filterProgram(rules []rule, unnamed bpf.RetConstant) []bpf.Instruction {
	program := []bpf.Instruction{loadWord(architectureOffset)}
	for _, architecture := range architectures {
		section := []bpf.Instruction{loadWord(numberOffset)}
		for _, rule := range rules {
			section = append(section, rule.compile(architecture)...)
		}
		section = append(section, unnamed)
		program = append(program,
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(architecture.ID), SkipTrue: 1},
			bpf.Jump{Skip: uint32(len(section))})
		program = append(program, section...)
	}
	return append(program, unknown)
}

// compile returns code that expects the call's number in the accumulator, and leaves it there if
// the rule does not name the call. A jump spans at most 255 instructions, and so does a rule.
func (r rule) compile(architecture *arch.Info) []bpf.Instruction {
	var numbers []uint32
	for _, name := range r.calls {
		if number, ok := architecture.SyscallNames[name]; ok {
			numbers = append(numbers, uint32(number))
		}
	}
	var code []bpf.Instruction
	for i, number := range numbers {
		code = append(code, bpf.JumpIf{Cond: bpf.JumpEqual, Val: number, SkipTrue: uint8(len(numbers) - i)})
	}
	var body []bpf.Instruction
	for _, c := range r.clauses {
		body = append(body,
			loadWord(argumentsOffset+8*uint32(c.argument)),
			bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: c.mask},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: c.value, SkipFalse: 1},
			c.verdict)
	}
	body = append(body, r.otherwise)
	return append(append(code, bpf.Jump{Skip: uint32(len(body))}), body...)
}

func loadWord(offset uint32) bpf.Instruction { return bpf.LoadAbsolute{Off: offset, Size: 4} }

// installFilter binds the calling thread, and returns the listener if one is wanted.
func installFilter(program []bpf.Instruction, listen bool) (int, error) {
	code, err := bpf.Assemble(program)
	if err != nil {
		return 0, err
	}
	// Without SPEC_ALLOW, kernels before 5.16 turn off speculative stores, which slows every run.
	flags := uintptr(unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW)
	if listen {
		// TSYNC_ESRCH has no effect here but to fail before Linux 5.7, and so on every kernel
		// whose listeners cannot yet let a call continue.
		flags |= unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_TSYNC_ESRCH
	}
	// From Linux 5.19 on, no signal has a call start again that the supervisor is carrying out.
	if listen && landlockVersion() >= landlockRefer {
		flags |= unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
	}
	filter := unix.SockFprog{Len: uint16(len(code)), Filter: (*unix.SockFilter)(unsafe.Pointer(&code[0]))}
	listener, _, errno := unix.RawSyscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags,
		uintptr(unsafe.Pointer(&filter)))
	if errno != 0 {
		return 0, errno
	}
	return int(listener), nil
}

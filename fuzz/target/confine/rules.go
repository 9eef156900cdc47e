package confine

import (
	"slices"
	"strings"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// harmless lists the system calls that reach nothing but the program's own processes, the files
// that it has open, and what it may read. Each architecture takes the names that it has. A call
// that no rule names fails, so a new kernel opens no new way out.
//
// sendmsg is here for the launcher's report; the program has no socket to use it on.
const harmless = `
	read write readv writev pread64 pwrite64 preadv pwritev lseek _llseek close close_range
	dup dup2 dup3 pipe pipe2 eventfd2 ftruncate ftruncate64 fsync fdatasync sendmsg
	sendfile sendfile64 copy_file_range fadvise64 fadvise64_64 memfd_create
	poll ppoll ppoll_time64 select _newselect pselect6 pselect6_time64
	epoll_create epoll_create1 epoll_ctl epoll_wait epoll_pwait signalfd4 timerfd_create timerfd_settime timerfd_gettime

	fstat fstat64 statfs statfs64 fstatfs fstatfs64 getdents getdents64 getcwd fchdir umask

	brk mmap mmap2 munmap mremap mprotect madvise mincore msync membarrier mlock munlock

	rt_sigaction rt_sigprocmask rt_sigreturn rt_sigpending rt_sigsuspend rt_sigtimedwait
	rt_sigtimedwait_time64 sigaction sigprocmask sigreturn signal sigaltstack restart_syscall pause

	time times gettimeofday clock_gettime clock_gettime64 clock_getres clock_getres_time64
	nanosleep clock_nanosleep clock_nanosleep_time64 alarm getitimer setitimer
	timer_create timer_delete timer_settime timer_settime64 timer_gettime timer_gettime64 timer_getoverrun

	exit exit_group wait4 waitpid waitid futex futex_time64 sched_yield rseq
	arch_prctl set_thread_area get_thread_area set_tid_address set_robust_list

	getpid getppid gettid getpgid getpgrp getsid getuid getuid32 geteuid geteuid32 getgid getgid32
	getegid getegid32 getgroups getgroups32 getresuid getresuid32 getresgid getresgid32
	getrlimit ugetrlimit setrlimit getrusage getpriority getcpu getrandom uname sysinfo
	sched_getaffinity sched_getparam sched_getscheduler sched_get_priority_max sched_get_priority_min`

// optional lists the calls that libraries and sanitizers try as a matter of routine, and do without.
// They fail as on a kernel that lacks them, which is no refusal.
const optional = `
	clone3 openat2 fchmodat2 personality get_mempolicy set_mempolicy mbind pkey_alloc get_robust_list
	getxattr lgetxattr fgetxattr listxattr llistxattr flistxattr capget`

// The calls that the supervisor may be asked about, by what they do. files.go has those that take a path.
var (
	forkCalls       = []string{"fork", "vfork", "clone"}
	signalCalls     = []string{"kill", "tkill", "tgkill", "rt_sigqueueinfo", "rt_tgsigqueueinfo"}
	descriptorCalls = []string{"fchmod", "flock"}
	fcntlCalls      = []string{"fcntl", "fcntl64"}
	// 12 to 14 are i386's F_GETLK64 and its kin.
	lockCommands = []uint32{unix.F_GETLK, unix.F_SETLK, unix.F_SETLKW, 12, 13, 14, unix.F_OFD_GETLK, unix.F_OFD_SETLK, unix.F_OFD_SETLKW}
)

const (
	// A child made with one of these would escape our count, or become a child of ours.
	forbiddenCloneFlags = unix.CLONE_PARENT | unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNS |
		unix.CLONE_NEWNET | unix.CLONE_NEWIPC | unix.CLONE_NEWUTS | unix.CLONE_NEWCGROUP
	fionbio       = 0x5421
	creatingFlags = unix.O_CREAT | unix.O_TMPFILE&^unix.O_DIRECTORY
)

// systemCallRules returns the policy for a process group that starts with the process pid, and the
// verdict on all other calls.
func (l launch) systemCallRules(pid int) (rules []rule, unnamed bpf.RetConstant) {
	fork, signal, denied, unnamed := allow, allow, refuse, unknown
	if l.Kernel.Listener {
		fork = ask
		if l.Watched || !l.Kernel.scopesSignals() {
			signal = ask
		}
		if l.Watched {
			denied, unnamed = ask, ask
		}
	}
	// A filter cannot see paths. Without Landlock to tell them apart, no file may change.
	read, write, create := allow, refuse, refuse
	switch {
	case l.Kernel.Landlock > 0 && l.Kernel.Listener:
		write, create = ask, ask
		if !l.Direct {
			read = ask
		}
	case l.Kernel.Landlock > 0:
		write = allow
	}
	open := func(flags int) []clause {
		return []clause{
			// Before its third version, Landlock overlooks a truncation by a reader.
			{flags, unix.O_ACCMODE | unix.O_TRUNC, unix.O_RDONLY | unix.O_TRUNC, refuse},
			{flags, unix.O_ACCMODE, unix.O_ACCMODE, refuse},
			{flags, unix.O_ACCMODE | creatingFlags, unix.O_RDONLY, read},
			{flags, creatingFlags, 0, write},
		}
	}
	// libc's fstat is one of these calls with no path.
	withoutPath := func(flags int) []clause { return []clause{{flags, unix.AT_EMPTY_PATH, unix.AT_EMPTY_PATH, allow}} }
	// Left out are leases and O_ASYNC, through which a reader can block or signal others.
	fcntl := slices.Concat(
		when(1, allow, unix.F_DUPFD, unix.F_DUPFD_CLOEXEC, unix.F_GETFD, unix.F_SETFD, unix.F_GETFL, unix.F_GETPIPE_SZ),
		when(1, create, lockCommands...),
		[]clause{{2, unix.O_ASYNC, unix.O_ASYNC, denied}}, when(1, allow, unix.F_SETFL))
	prctl := slices.Concat(
		when(0, allow, unix.PR_SET_PDEATHSIG, unix.PR_SET_NAME, unix.PR_GET_NAME, unix.PR_GET_DUMPABLE, unix.PR_CAPBSET_READ),
		when(0, refuse, unix.PR_SET_VMA, unix.PR_SET_PTRACER, unix.PR_SET_TIMERSLACK)) // sanitizers and qemu do without
	var ptrace []clause
	if l.StopsItself {
		ptrace = when(0, allow, unix.PTRACE_ATTACH, unix.PTRACE_DETACH, unix.PTRACE_CONT, unix.PTRACE_GETREGS, unix.PTRACE_GETREGSET)
		prctl = append(when(0, allow, unix.PR_SET_PTRACER), prctl...)
	}
	// The first rule that names a call decides.
	return []rule{
		{strings.Fields(harmless), nil, allow},
		{strings.Fields(optional), nil, unknown},
		{[]string{"clone"}, []clause{{0, forbiddenCloneFlags, 0, fork}}, denied},
		{forkCalls, nil, fork},
		{signalCalls, when(0, allow, uint32(pid)), signal},
		{[]string{"open"}, open(1), create},
		{[]string{"openat"}, open(2), create},
		{[]string{"newfstatat", "fstatat64"}, withoutPath(3), read},
		{[]string{"statx"}, withoutPath(2), read},
		{slices.Concat(lookCalls, enterCalls), nil, read},
		{slices.Concat(removeCalls, renameCalls), nil, write},
		{slices.Concat(openCalls, changeCalls, descriptorCalls), nil, create},
		{fcntlCalls, fcntl, denied},
		{[]string{"fallocate"}, when(1, allow, 0), denied}, // other modes pass the limit on a file's size
		// The program has no device or terminal of its own, so other requests would fail anyway.
		{[]string{"ioctl"}, when(1, allow, unix.TCGETS, unix.TIOCINQ, unix.TIOCGWINSZ, fionbio), refuse},
		{[]string{"prctl"}, prctl, denied},
		{[]string{"ptrace"}, ptrace, unnamed},
		{[]string{"prlimit64"}, when(0, allow, 0, uint32(pid)), denied},
	}, unnamed
}

// when gives a verdict to a call whose argument has one of the values.
func when(argument int, verdict bpf.RetConstant, values ...uint32) []clause {
	clauses := make([]clause, len(values))
	for i, value := range values {
		clauses[i] = clause{argument, ^uint32(0), value, verdict}
	}
	return clauses
}

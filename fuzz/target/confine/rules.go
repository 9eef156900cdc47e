package confine

import (
	"slices"
	"strings"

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
	poll ppoll ppoll_time64 select _newselect pselect6 pselect6_time64

	stat stat64 lstat lstat64 fstat fstat64 newfstatat fstatat64 statx statfs statfs64 fstatfs fstatfs64
	access faccessat faccessat2 readlink readlinkat getdents getdents64 getcwd chdir fchdir

	brk mmap mmap2 munmap mremap mprotect madvise mincore msync membarrier

	rt_sigaction rt_sigprocmask rt_sigreturn rt_sigpending rt_sigsuspend rt_sigtimedwait
	rt_sigtimedwait_time64 sigaction sigprocmask sigreturn signal sigaltstack restart_syscall pause

	time times gettimeofday clock_gettime clock_gettime64 clock_getres clock_getres_time64
	nanosleep clock_nanosleep clock_nanosleep_time64 alarm getitimer setitimer
	timer_create timer_delete timer_settime timer_settime64 timer_gettime timer_gettime64 timer_getoverrun

	execve exit exit_group wait4 waitpid waitid futex futex_time64 sched_yield rseq
	arch_prctl set_thread_area get_thread_area set_tid_address set_robust_list

	getpid getppid gettid getpgid getpgrp getsid getuid getuid32 geteuid geteuid32 getgid getgid32
	getegid getegid32 getgroups getgroups32 getresuid getresuid32 getresgid getresgid32
	getrlimit ugetrlimit setrlimit getrusage getpriority getcpu getrandom uname sysinfo
	sched_getaffinity sched_getparam sched_getscheduler sched_get_priority_max sched_get_priority_min`

// The calls that the supervisor may be asked about, by what they do.
var (
	forkCalls   = []string{"fork", "vfork", "clone"}
	openCalls   = []string{"open", "openat", "creat"}
	signalCalls = []string{"kill", "tkill", "tgkill", "rt_sigqueueinfo", "rt_tgsigqueueinfo"}
)

const (
	// A child made with one of these would escape our count, or become a child of ours.
	forbiddenCloneFlags = unix.CLONE_PARENT | unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNS |
		unix.CLONE_NEWNET | unix.CLONE_NEWIPC | unix.CLONE_NEWUTS | unix.CLONE_NEWCGROUP
	creatingFlags = unix.O_CREAT | unix.O_TMPFILE&^unix.O_DIRECTORY
)

// systemCallRules returns the policy for a process group that starts with the process pid.
func systemCallRules(kernel features, pid int) []rule {
	fork, signal, create, write := allow, allow, refuse, refuse
	if kernel.Listener {
		fork = ask
		if !kernel.scopesSignals() {
			signal = ask
		}
	}
	// A filter cannot see paths. Without Landlock to tell them apart, no file may change.
	if kernel.Landlock > 0 {
		write = allow
		if kernel.Listener {
			create = ask
		}
	}
	open := func(flags int) []clause {
		return []clause{
			// Before its third version, Landlock overlooks a truncation by a reader.
			{flags, unix.O_ACCMODE | unix.O_TRUNC, unix.O_RDONLY | unix.O_TRUNC, refuse},
			{flags, unix.O_ACCMODE, unix.O_ACCMODE, refuse},
			{flags, unix.O_ACCMODE | creatingFlags, unix.O_RDONLY, allow},
			{flags, creatingFlags, 0, write},
		}
	}
	// Left out are locks, leases and O_ASYNC, through which a reader can block or signal others.
	fcntl := slices.Concat(
		allowIf(1, unix.F_DUPFD, unix.F_DUPFD_CLOEXEC, unix.F_GETFD, unix.F_SETFD, unix.F_GETFL),
		[]clause{{2, unix.O_ASYNC, unix.O_ASYNC, refuse}}, allowIf(1, unix.F_SETFL))
	return []rule{
		{strings.Fields(harmless), nil, allow},
		{[]string{"clone"}, []clause{{0, forbiddenCloneFlags, 0, fork}}, refuse},
		{[]string{"fork", "vfork"}, nil, fork},
		{signalCalls, allowIf(0, uint32(pid)), signal},
		{[]string{"open"}, open(1), create},
		{[]string{"openat"}, open(2), create},
		{[]string{"creat"}, nil, create},
		{[]string{"unlink", "unlinkat", "rename", "renameat"}, nil, write},
		{[]string{"fcntl", "fcntl64"}, fcntl, refuse},
		{[]string{"ioctl"}, allowIf(1, unix.TCGETS, unix.TIOCINQ), refuse},
		{[]string{"prctl"}, allowIf(0, unix.PR_SET_PDEATHSIG, unix.PR_SET_NAME, unix.PR_GET_NAME), refuse},
		{[]string{"prlimit64"}, allowIf(0, 0), refuse},
	}
}

// allowIf allows a call whose argument has one of the values.
func allowIf(argument int, values ...uint32) []clause {
	clauses := make([]clause, len(values))
	for i, value := range values {
		clauses[i] = clause{argument, ^uint32(0), value, allow}
	}
	return clauses
}

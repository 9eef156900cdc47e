package finding

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/llvmpass"
)

// memoryBuild is the build that shows uninitialised values.
const memoryBuild = replay.Clang + " with MemorySanitizer"

// onlyUses is a flag of that build. Without it, newer clangs would also report a value that is only passed on.
const onlyUses = "-fno-sanitize-memory-param-retval"

// ErrMisled means that MemorySanitizer would report values that code without it has set.
var ErrMisled = errors.New("MemorySanitizer cannot follow")

// harmlessImport matches the functions of libc that MemorySanitizer does not intercept, and need not: they
// neither write to their caller's memory nor call it back.
var harmlessImport = regexp.MustCompile(`^(_*(` + strings.Join(strings.Fields(`
	[a-z]+[sdtx][ifc]\d assert_fail assert_perror_fail errno_location ctype_\w+ cxa_finalize stack_chk_fail overflow uflow libc_current_sigrt\w+ cmsg_nxthdr
	f?(get|put)w?c(har)?(_unlocked)? f?putw?s(_unlocked)? fwrite(_unlocked)? ungetw?c fflush(_unlocked)? f(eof|error|ileno)(_unlocked)?
	clearerr(_unlocked)? f(seek|tell)o?(64)? rewind set(v|line)?buf f(un|try)?lockfile tmpfile(64)? fwide v?(d|f?w)printf f(pending|reading|setlocking)
	perror error(_at_line)? v?(err|warn)x? v?syslog (open|close)log [Ee]xit quick_exit abort raise kill alarm u?sleep pause
	is\w+ tow?(lower|upper|ascii) wc(type|width|swidth) btowc wctob ato(i|l|ll|f) l{0,2}abs l{0,2}div s?rand(om)? [dlms]rand48 ffsl{0,2} [hn]to[hn][sl]
	(a?(sin|cos|tan)h?|atan2|exp(2|10|m1)?|log(2|10|1p|b)?|ilogb|pow|sqrt|cbrt|hypot|erfc?|tgamma|ceil|floor|trunc|l{0,2}(round|rint)|nearbyint)[fl]?
	(fabs|fmod|remainder|fmin|fmax|fdim|fma|ldexp|scalbl?n|copysign|nextafter|nan|finite|fpclassify|signbit)[fl]? fe[gs]etround
	(open|openat|creat|lseek|f?truncate|mko?stemps?)(64)? mkdtemp close dup[23]? unlink(at)? remove rename mkdir rmdir f?chdir f?access(at)? f?ch(mod|own)
	umask f(data)?sync flock (sym)?link utimes? closedir dirfd fdopendir madvise fileno syscall system
	get(pid|ppid|e?[ug]id|pagesize) sysconf clock difftime tzset sched_yield (secure_)?getenv unsetenv (posix_)?getopt
	(raw)?memchr r?index strcoll strverscmp strsignal (xpg_)?basename dirname wcs(n?cmp|r?chr|str|coll|c?spn|pbrk) wmem(chr|cmp)
	localeconv nl_langinfo (new|free|use)locale d?c?n?gettext bindtextdomain (sig)?setjmp (sig)?longjmp(_chk)?
	pthread_(self|equal|once|detach|exit|[gs]etspecific|key_delete|(mutex|cond|rwlock|spin)(attr)?_\w+)`), "|") + `))$`)

// checkImports fails for a program that calls code without MemorySanitizer, which may set its values.
func checkImports(imports []string) error {
	if imports = slices.DeleteFunc(imports, harmlessImport.MatchString); len(imports) > 0 {
		return fmt.Errorf("%w %s", ErrMisled, strings.Join(imports[:min(len(imports), 3)], ", "))
	}
	return nil
}

// checkInstrumentable tells, without a build, the programs of which MemorySanitizer sees only a part.
func checkInstrumentable(src llvmpass.Source) error {
	switch {
	case src.DataModel == llvmpass.ILP32:
		return fmt.Errorf("%w 32-bit programs", ErrMisled)
	case src.HasCXX():
		return fmt.Errorf("%w the library of C++", ErrMisled)
	case src.HasObjects():
		return fmt.Errorf("%w objects and archives that have no source", ErrMisled)
	}
	return nil
}

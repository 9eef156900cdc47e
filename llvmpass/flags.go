package llvmpass

import (
	"regexp"
	"slices"
	"strings"
)

// FlagRole says what becomes of a flag of the user's build.
type FlagRole int

const (
	// Unusable flags may change the code's meaning, but cannot be honoured. The user is told.
	Unusable FlagRole = iota
	// Irrelevant flags are known to leave the meaning alone. Seltzer makes these choices itself.
	Irrelevant
	// Preprocessing flags choose headers and macros.
	Preprocessing
	// Language flags change what preprocessed text means.
	Language
)

// oneOf matches a whole word against patterns that are set apart by white space.
func oneOf(patterns string) *regexp.Regexp {
	return regexp.MustCompile(`(?s)^(?:` + strings.Join(strings.Fields(patterns), "|") + `)$`)
}

// flagRoles is read from the top, with -fno-x and -mno-x as -fx and -mx. A switch that is not listed is kept.
// A value is kept only where it is known to be no path, so that no flag can run other code or choose a file to write.
var flagRoles = []struct {
	role  FlagRole
	flags *regexp.Regexp
}{
	// Options of the linker, which the -W of warnings would match.
	{Irrelevant, oneOf(`-Wl,(-z,\w+|--(no-)?(as-needed|undefined)|--gc-sections|-O\d)`)},
	{Unusable, oneOf(`-Wl,.*`)},
	// Warnings and reports.
	{Irrelevant, oneOf(`-W.* -R.* -w -v -H --?pedantic(-errors)? -Qunused-arguments -f(permissive|analyzer.*|checking.*)
		-f(.*diagnostics.*|show-.*|message-length=.*|(max-errors|error-limit|.*-backtrace-limit)=.*|ansi-escape-codes|spell-checking)
		-f(.*-report.*|report-bug|time-trace.*|dump-.*|opt-info.*|.*optimization-record.*|stack-usage|callgraph-info.*|track-macro-.*)`)},
	// Debug information.
	{Irrelevant, oneOf(`-g.* -f(.*debug.*|.*dwarf.*|.*-prefix-map=.*|var-tracking.*|.*unwind-tables|ident|record-.*|random-seed.*)
		-[fm]omit-(leaf-)?frame-pointer`)},
	// Output, dependency files, and caches of headers.
	{Irrelevant, oneOf(`-[cSEPC] -CC -o.* -M.* -x(c|none|cpp-output) -pipe --?save-temps.* -no-canonical-prefixes -emit-(llvm|pch)
		-f(syntax-only|driver-only|verbose-asm|temp-file|integrated-.*|discard-value-names|canonical-system-headers|working-directory)
		-f(pch-.*|directives-only|rewrite-.*|use-line-directives|minimize-whitespace|keep-.*|emit-all-decls|deps-.*)`)},
	// Sanitizers, profiles, and hardening.
	{Irrelevant, oneOf(`-pg? --?coverage -f(sanitize.*|.*profil.*|.*coverage.*|.*instrument.*|xray-.*|patchable-.*|branch-probabilities)
		-f(stack-(protector.*|clash-protection|check.*)|split-stack|cf-protection.*|harden.*|zero-call-used-regs=.*)
		-m(fentry|.*-mcount|retpoline.*|indirect-branch.*|function-return=.*|harden-sls=.*|stack-protector-.*|speculative-load-hardening)`)},
	// Plugins, and the choice of passes.
	{Irrelevant, oneOf(`-f((pass-)?plugin.*|.*-pass-manager)`)},
	// Linking, and how symbols are laid out for it.
	{Irrelevant, oneOf(`-s -(no-)?pie -shared.* -static.* -rdynamic -mcmodel=.* -mtls-dialect=.*
		-f(pic|PIC|pie|PIE|plt|visibility.*|semantic-interposition|.*-sections|tls-model=.*|addrsig|(non-call-)?exceptions)
		-f(.*lto.*|whole-program.*|embed-bitcode.*|use-(ld=.*|linker-plugin|init-array)|zero-initialized-in-bss)`)},
	// Optimisations. No build of ours has them, or takes the liberties that some of these forbid.
	{Irrelevant, oneOf(`--param.* -mtune=.* -m(red-zone|vzeroupper|prefer-vector-width=.*)
		-f(strict-aliasing|delete-null-pointer-checks|wrapv-pointer|allow-store-data-races|lifetime-dse.*|merge-.*|jump-tables)
		-f((tree|ipa|ira|gcse|sched|inline|align|unroll|reorder|split|optimize|graphite|devirtualize).*|.*loop.*|.*vect(orize|-cost).*)
		-f(.*-inlining|expensive-optimizations|conserve-stack|toplevel-reorder|unit-at-a-time|strength-reduce|crossjumping|defer-pop)`)},

	// These need a runtime of their own, a cache on disk, or other rules for calls than those of libc and our runtime.
	{Unusable, oneOf(`-f(openmp|openacc|sycl|gnu-tm|.*module.*|emulated-tls|leading-underscore|(fixed|call-saved|call-used)-.*)
		-m(16|x32|iamcu|rtd|soft-float)`)},
	// These take the next word as their value, or compile nothing.
	{Unusable, oneOf(`-m(llvm|mlir|odule.*|eabi|thread-model) -f(ilelist|ramework|trapv-handler|(target-)?help|version|preprocessed)`)},

	// Our builds link either way, but a printed command may need it. In this role it yields to a sanitizer's -fno-common.
	{Preprocessing, oneOf(`-fcommon`)},
	// The compiler would read a value that starts with @ as the name of a file of flags.
	{Preprocessing, oneOf(`-(I|D|U|isystem|iquote|idirafter|include|imacros)[^@].* -O(\d*|[gsz]) -pthread -nostdinc -undef
		-finput-charset=[\w.-]+`)},
	{Language, oneOf(`-ansi -trigraphs -std=((c|gnu)(89|9[09x]|1[178x]|2[3xy])|iso9899:\d+x?|(c|gnu)\+\+\d\w) -[fm][a-z][a-z\d.-]* -fbuiltin-\w+
		-fchar8_t -f(template-depth|constexpr-(depth|steps)|aligned-new)[=-]\d+
		-f(pack-struct|max-type-align|(wide-)?exec-charset|excess-precision|fp-(contract|model|eval-method|exception-behavior))=[\w.-]+
		-f(trivial-auto-var-init|strict-flex-arrays|gnuc-version|msc-version|lax-vector-conversions|sso-struct|bracket-depth)=[\w.-]+
		-m(arch|fpmath|asm|align-data)=[\w+-]+`)},
}

var negation = regexp.MustCompile(`^(-[fm])no-`)

// RoleOf takes a flag with its value joined to it, as in -Iinclude.
func RoleOf(flag string) FlagRole {
	positive := negation.ReplaceAllString(flag, "$1")
	for _, row := range flagRoles {
		if !row.flags.MatchString(positive) {
			continue
		}
		if row.role == Unusable && positive != flag {
			return Irrelevant // it is off already
		}
		return row.role
	}
	return Unusable
}

// lastOf returns the last of the flags that is one of the rivals, which is the one that counts, or "".
func lastOf(flags []string, rivals *regexp.Regexp) string {
	for _, flag := range slices.Backward(flags) {
		if rivals.MatchString(flag) {
			return flag
		}
	}
	return ""
}

var (
	overflowFlag     = oneOf(`-f(no-)?(wrapv|trapv|strict-overflow)`)
	wrapsOrTraps     = oneOf(`-f(no-)?wrapv -ftrapv`)
	trapFlag         = oneOf(`-f(no-)?trapv`)
	strictnessFlag   = oneOf(`-f(no-)?strict-overflow`)
	optimizationFlag = oneOf(`-O.*`)
)

// settleOverflow leaves -fwrapv, -ftrapv or neither, since compilers rank these flags and their opposites differently.
func settleOverflow(flags []string) []string {
	rest := slices.DeleteFunc(slices.Clone(flags), overflowFlag.MatchString)
	switch last := lastOf(flags, wrapsOrTraps); {
	case last == "-fwrapv":
		return append(rest, "-fwrapv")
	case lastOf(flags, trapFlag) == "-ftrapv":
		return append(rest, "-ftrapv")
	case last != "-fno-wrapv" && lastOf(flags, strictnessFlag) == "-fno-strict-overflow":
		return append(rest, "-fwrapv")
	}
	return rest
}

// exemptWrapping takes back an earlier flag's check for signed overflow where the program defines its result.
// From version 19, clang checks in spite of -fwrapv.
func exemptWrapping(flags []string) []string {
	if slices.Contains(flags, "-fwrapv") {
		return append(slices.Clip(flags), "-fno-sanitize=signed-integer-overflow")
	}
	return flags
}

// optimizationMacros returns the macros by which a program can tell that the flags optimise it.
func optimizationMacros(flags []string) []string {
	switch lastOf(flags, optimizationFlag) {
	case "", "-O0":
		return nil
	case "-Os", "-Oz":
		return []string{"-D__OPTIMIZE__", "-D__OPTIMIZE_SIZE__"}
	}
	return []string{"-D__OPTIMIZE__"}
}

// flagsOf returns the user's flags for one of the files. Those for all files come last, and so win.
func (s Source) flagsOf(file string) []string { return slices.Concat(s.OwnFlags[file], s.Flags) }

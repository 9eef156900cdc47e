package solve

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/llvmpass"
)

// withoutSample has the instructions that clang does not emit for plain C without optimizing, and the solver never sees.
var withoutSample = map[string]string{
	"exceptions":                          "invoke resume landingpad cleanupret catchret catchswitch cleanuppad catchpad",
	"asm goto":                            "callbr",
	"other address spaces":                "addrspacecast",
	"fmod, if errno is not kept":          "frem",
	"va_arg, on other processors":         "vaarg",
	"LLVM's optimizer and its own passes": "freeze insertvalue userop1 userop2",
}

// The first input chooses a sample. Site 0 compares its result with the last input.
const samplesMain = `
word __VERIFIER_nondet_ulonglong(void);
double __VERIFIER_nondet_double(void);
int main(void) {
	word number = __VERIFIER_nondet_ulonglong(), a = __VERIFIER_nondet_ulonglong(), b = __VERIFIER_nondet_ulonglong();
	double x = __VERIFIER_nondet_double(), y = __VERIFIER_nondet_double();
	word result = 0;
	switch (number) {
%s	}
	probe(result);
}
`

type sample struct {
	verdict string
	names   []string
}

// readSamples returns the samples in order, and a program that runs any of them.
func readSamples(t *testing.T) (samples []sample, program string) {
	text, err := os.ReadFile("testdata/instructions.c")
	check(t, err)
	var calls strings.Builder
	program = probingPrelude + regexp.MustCompile(`(?m)^(FOLLOWED|DECIDES|BLIND)\([^,]*,`).ReplaceAllStringFunc(string(text), func(head string) string {
		verdict, names, _ := strings.Cut(strings.TrimSuffix(head, ","), "(")
		number := len(samples)
		samples = append(samples, sample{verdict, strings.Fields(names)})
		fmt.Fprintf(&calls, "\tcase %d: result = sample%d(a, b, x, y, a); break;\n", number, number)
		return fmt.Sprintf("SAMPLE(sample%d,", number)
	})
	const macro = "#define SAMPLE(name, ...) word name(word a, word b, double x, double y, ...) { __VA_ARGS__; }\n"
	return samples, macro + program + fmt.Sprintf(samplesMain, calls.String())
}

func output(t *testing.T, command string, args ...string) string {
	t.Helper()
	text, err := exec.CommandContext(t.Context(), command, args...).Output()
	check(t, err)
	return string(text)
}

var (
	sampleBody  = regexp.MustCompile(`(?ms)^define [^\n]*@sample\d+\(.*?^}`)
	emittedName = regexp.MustCompile(`(?m)^  (?:%\S+ = )?([a-z]+)|@(llvm\.\w+)`)
	opcodeName  = regexp.MustCompile(`(?m)^HANDLE_\w+_INST *\( *\d+, *(\w+)`)
)

func TestEveryInstructionAndIntrinsicIsListed(t *testing.T) {
	samples, program := readSamples(t)
	file := writeProgram(t, program)
	listed, emitted := map[string]bool{}, make([][]string, len(samples))
	for _, names := range withoutSample {
		for name := range strings.FieldsSeq(names) {
			listed[name] = true
		}
	}
	var known []string
	for _, version := range []string{"14", "19"} {
		headers := strings.TrimSpace(output(t, "llvm-config-"+version, "--includedir"))
		definitions, err := os.ReadFile(filepath.Join(headers, "llvm/IR/Instruction.def"))
		check(t, err)
		for _, match := range opcodeName.FindAllStringSubmatch(string(definitions), -1) {
			known = append(known, strings.Replace(strings.ToLower(match[1]), "atomiccmpxchg", "cmpxchg", 1))
		}
		for i, body := range sampleBody.FindAllString(output(t, "clang-"+version, "-w", "-S", "-emit-llvm", "-o-", file), -1) {
			for _, match := range emittedName.FindAllStringSubmatch(body, -1) {
				emitted[i] = append(emitted[i], match[1]+match[2])
			}
		}
	}
	if len(known) < 100 {
		t.Fatalf("the two lists of LLVM's instructions have only %v", known)
	}
	for i, s := range samples {
		for _, name := range s.names {
			if listed[name] = true; !slices.Contains(emitted[i], name) {
				t.Errorf("neither clang makes %s of its sample", name)
			}
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(append(emitted, known)...)))) {
		if !listed[name] {
			t.Errorf("%s is not listed as followed or as not", name)
		}
	}
}

// verdictOn traces one sample, and says where its inputs show.
func verdictOn(t *testing.T, built *Built, s *Search, number int) string {
	in := input.Input{Values: []uint64{uint64(number), 0x1234_5677, 77, math.Float64bits(41.5), math.Float64bits(7.25)}}
	in.Values = append(in.Values, computedResults(t, built, in)...)
	p, _, err := s.trace(in, 1, testLimits)
	check(t, err)
	verdict := "BLIND"
	for _, e := range p.events {
		seesInputs := false
		for _, variable := range s.graph.Variables(s.graph.Cone(e.condition)) {
			seesInputs = seesInputs || s.graph.Index(variable) > 0 && s.graph.Index(variable) < len(in.Values)-1
		}
		switch {
		case !e.merged && s.graph.Evaluate([]expr.ID{e.condition}, in.Values)[0].Low == 0:
			return "WRONG"
		case seesInputs && e.site == 0 && s.graph.Evaluate([]expr.ID{e.leadsTo(s.graph, outcome{0, true})}, in.Values)[0].Low == 0:
			return "WRONG"
		case seesInputs && e.site == 0:
			return "FOLLOWED"
		case seesInputs:
			verdict = "DECIDES"
		}
	}
	return verdict
}

func TestTheSolverFollowsWhatIsListedSo(t *testing.T) {
	samples, program := readSamples(t)
	for _, clang := range []string{"clang-14", "clang-19"} {
		built := buildWith(t, clang, writeProgram(t, program), llvmpass.LP64)
		s := built.tracingSearch(t)
		for number, sample := range samples {
			// A short branch is merged into an expression, which is at least as good as a path.
			if got := verdictOn(t, built, s, number); got != sample.verdict && (got != "FOLLOWED" || sample.verdict != "DECIDES") {
				t.Errorf("%s: %v is listed as %s, but is %s", clang, sample.names, sample.verdict, got)
			}
		}
	}
}

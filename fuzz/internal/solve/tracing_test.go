package solve

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/smt"
	"seltzer/fuzz/trace"
	"seltzer/llvmpass"
)

// Site 0 compares each result with an input of its own. A run of the quick build shows the result
// as that site's left operand, and Z3 must give the same value to the input.
const probingPrelude = `
void *memcpy(void *, const void *, __SIZE_TYPE__);
unsigned long long __VERIFIER_nondet_ulonglong(void);
int matches;
void probe(unsigned long long result) { if (result == __VERIFIER_nondet_ulonglong()) matches++; }
void probe_float(double x) { unsigned long long bits; memcpy(&bits, &x, 8); probe(x != x ? 1 : bits); }
`

type cType struct {
	name, nondet string
	float        bool
}

var cTypes = []cType{
	{"_Bool", "bool", false}, {"signed char", "char", false}, {"unsigned char", "uchar", false},
	{"short", "short", false}, {"unsigned short", "ushort", false}, {"int", "int", false}, {"unsigned", "uint", false},
	{"long", "long", false}, {"unsigned long", "ulong", false}, {"long long", "longlong", false},
	{"float", "float", true}, {"double", "double", true},
	{"__int128", "int128", false}, {"unsigned __int128", "uint128", false},
}

// In these forms A and B are operands of one type, and X is of any. None divides by zero or overflows a division.
var (
	commonForms = []string{
		"A + B", "A - B", "A * B", "-A", "!A", "A < B", "A <= B", "A > B", "A >= B", "A == B", "A != B",
		"X ? A : B", "A && X", "A || X", "X > -30000 && X < 30000 ? (int)X : 5", "X >= 0 && X < 1e9 ? (unsigned)X : 5",
	}
	integerForms = []string{
		"A / (B & -4 | 2)", "A % (B & -4 | 2)", "A & B", "A | B", "A ^ B", "~A", "A << B", "A >> B", "A >> 5", "A * 3 + 7",
	}
	floatForms = []string{"A / B", "__builtin_fabs(A)", "__builtin_isunordered(A, B)", "__builtin_islessgreater(A, B)"}
)

// randomProgram applies every form to every type. It returns the text, the statement behind each
// probe, and the input.
func randomProgram(types []cType, random *rand.Rand) (text string, probes []string, values []uint64) {
	var declarations, body strings.Builder
	pools := make([][]string, len(types))
	declare := func(i int, value string) string {
		name := fmt.Sprintf("v%d_%d", i, len(pools[i]))
		pools[i] = append(pools[i], name)
		fmt.Fprintf(&body, "%s %s = %s;\n", types[i].name, name, value)
		return name
	}
	for i, t := range types {
		fmt.Fprintf(&declarations, "%s __VERIFIER_nondet_%s(void);\n", t.name, t.nondet)
		for range 4 {
			declare(i, "__VERIFIER_nondet_"+t.nondet+"()")
			values = append(values, randomValues(t, random)...)
		}
	}
	// Half of the operands are inputs, or most results would soon be 0 or 1.
	pick := func(i int) string { return pools[i][random.IntN(max(4, random.IntN(2)*len(pools[i])))] }
	for i, t := range types {
		forms := slices.Concat(commonForms, integerForms)
		if t.float {
			forms = slices.Concat(commonForms, floatForms)
		}
		for j, from := range types {
			if t.float || !from.float {
				forms = append(forms, pick(j))
			}
		}
		for _, form := range forms {
			value := strings.NewReplacer("A", pick(i), "B", pick(i), "X", pick(random.IntN(len(types)))).Replace(form)
			for _, probe := range probesOf(t, declare(i, value)) {
				body.WriteString(probe + ";\n")
				probes = append(probes, t.name+" = "+value)
			}
		}
	}
	return probingPrelude + declarations.String() + "int main(void) {\n" + body.String() + "}\n", probes, values
}

func probesOf(t cType, name string) []string {
	switch {
	case t.float:
		return []string{"probe_float(" + name + ")"}
	case strings.HasSuffix(t.name, "128"):
		return []string{"probe(" + name + ")", "probe(" + name + " >> 64)"}
	default:
		return []string{"probe(" + name + ")"}
	}
}

func randomValues(t cType, random *rand.Rand) []uint64 {
	numbers := []float64{0, math.Inf(-1), math.NaN(), 1e30, random.NormFloat64(), 1000 * random.NormFloat64()}
	number := numbers[min(5, random.IntN(12))]
	bits := uint64(int64(random.Uint64()) >> (random.IntN(2) * random.IntN(64)))
	switch t.nondet {
	case "float":
		return []uint64{input.Float32.FloatBits(number)}
	case "double":
		return []uint64{input.Float64.FloatBits(number)}
	case "int128", "uint128":
		return []uint64{random.Uint64(), bits}
	default:
		return []uint64{bits}
	}
}

func writeProgram(t *testing.T, text string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "program.c")
	check(t, os.WriteFile(file, []byte(text), 0o600))
	return file
}

// computedResults runs the quick build, which knows nothing of expressions.
func computedResults(t *testing.T, built *Built, in input.Input) (results []uint64) {
	t.Helper()
	process := built.start(t, built.Quick)
	defer process.Close()
	batch := &trace.Batch{Inputs: []input.Input{in}, Limits: testLimits}
	check(t, process.Execute(t.Context(), batch, func(_ int, result *trace.Result) bool {
		for _, record := range result.Trace {
			if record.Site == 0 {
				results = append(results, record.Left)
			}
		}
		return true
	}))
	return results
}

// withInput adds conditions that give the program's inputs their values, and leave those of the probes open.
func withInput(t *testing.T, g *expr.Graph, conditions []expr.ID, values []uint64) []expr.ID {
	t.Helper()
	probes := len(conditions)
	variables := g.Variables(g.Cone(conditions...))
	for _, variable := range variables {
		if index := g.Index(variable); index < len(values) {
			value := g.Const(g.Width(variable), expr.Small(values[index]))
			conditions = append(conditions, g.Binary(expr.Equal, variable, value))
		}
	}
	if followed := len(variables) - probes; followed != len(values) {
		t.Errorf("the results depend on %d of the %d inputs", followed, len(values))
	}
	return conditions
}

func TestZ3AgreesWithTheCompiledProgram(t *testing.T) {
	for seed, setting := range []struct {
		clang string
		model llvmpass.DataModel
		types []cType
	}{
		{"clang-14", llvmpass.LP64, cTypes}, {"clang-14", llvmpass.ILP32, cTypes[:len(cTypes)-2]},
		{"clang-19", llvmpass.LP64, cTypes}, {"clang-19", llvmpass.ILP32, cTypes[:len(cTypes)-2]},
	} {
		t.Run(setting.clang+"/"+string(setting.model), func(t *testing.T) {
			text, probes, values := randomProgram(setting.types, rand.New(rand.NewPCG(uint64(seed), 8)))
			built := buildWith(t, setting.clang, writeProgram(t, text), setting.model)
			want := computedResults(t, built, input.Input{Values: values})
			s := built.tracingSearch(t)
			p, _, err := s.trace(input.Input{Values: values}, 1, testLimits)
			check(t, err)
			g, conditions := s.graph, p.conditionsAt(0)
			if len(want) != len(probes) || len(conditions) != len(probes) {
				t.Fatalf("%d probes gave %d results and %d conditions", len(probes), len(want), len(conditions))
			}
			for i, holds := range g.Evaluate(conditions, slices.Concat(values, want)) {
				if holds.Low == 0 {
					t.Errorf("%s: our own value is not the program's, %#x", probes[i], want[i])
				}
			}
			conditions = withInput(t, g, conditions, values)
			answer, err := s.z3.Solve(t.Context(), g, smt.Query{Conditions: conditions, Timeout: 3 * time.Minute})
			if err != nil || answer.Verdict != smt.Satisfiable {
				t.Fatalf("verdict %v, error %v", answer.Verdict, err)
			}
			for i, probe := range probes {
				if got := answer.Model[len(values)+i]; got != want[i] {
					t.Errorf("%s: Z3 has %#x, the program %#x", probe, got, want[i])
				}
			}
		})
	}
}

func TestDependenciesAreExact(t *testing.T) {
	s := Build(t, writeProgram(t, `
		int __VERIFIER_nondet_int(void);
		int main(void) {
			int v[5], count = 0;
			v[0] = __VERIFIER_nondet_int(), v[1] = __VERIFIER_nondet_int(), v[2] = __VERIFIER_nondet_int();
			v[3] = __VERIFIER_nondet_int(), v[4] = v[0] * v[3], v[0] = 9;
			if (v[4] == 77) count++;
			if (v[0] + v[2] > 5) count++;
			if (v[0] > 5) count++;
			return count;
		}`), llvmpass.LP64).tracingSearch(t)
	for site, want := range [][]int{{0, 3}, {2}, nil} {
		got, ok := s.Dependencies(input.Input{Values: make([]uint64, 4), Kinds: slices.Repeat([]input.Kind{input.Int32}, 4)}, uint32(site))
		if !slices.Equal(got, want) || ok != (want != nil) {
			t.Errorf("site %d depends on %v (%v), want %v", site, got, ok, want)
		}
	}
}

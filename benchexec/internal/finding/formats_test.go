package finding

import (
	"cmp"
	"fmt"
	"math/rand"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/quick"

	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"
	"github.com/xeipuuv/gojsonschema"

	"seltzer/llvmpass"
	"seltzer/witnesses"
)

const hostile = "a b#?%\"*/\\??/\n\x1b[2J<b>{0}é.c"

// loadSARIFSchema reads the official schema from the source of the library that holds it. The library's own check
// is of what it would write, and not of what it has read.
func loadSARIFSchema(t *testing.T) *gojsonschema.Schema {
	t.Helper()
	folder, err := exec.Command("go", "list", "-f", "{{.Dir}}", reflect.TypeFor[sarif.Report]().PkgPath()).Output()
	check(t, err)
	code, err := os.ReadFile(filepath.Join(strings.TrimSpace(string(folder)), "schema.go"))
	check(t, err)
	text := string(code)
	schema, err := gojsonschema.NewSchema(gojsonschema.NewStringLoader(text[strings.Index(text, "`")+1 : strings.LastIndex(text, "`")]))
	check(t, err)
	return schema
}

func TestSARIFPassesItsSchemaAndKeepsNames(t *testing.T) {
	schema := loadSARIFSchema(t)
	findings := []Finding{
		{Kind: FailedAssertion, Place: Place{hostile, 3, 5, "f"}, Detail: hostile, Test: "findings/seltzer-1.xml"},
		{Kind: HeapOverflow, Place: Place{"/src/" + hostile, 4, 0, "g"}, Stack: []Place{{"a.c", 9, 1, "main"}}, Fingerprint: "01", Known: true},
		{Kind: FailedAssertion},
	}
	for count := range len(findings) + 1 {
		data, err := SARIF(findings[:count], "1.0.0", "main.c")
		check(t, err)
		verdict, err := schema.Validate(gojsonschema.NewBytesLoader(data))
		if check(t, err); !verdict.Valid() {
			t.Errorf("%s: %v", data, verdict.Errors())
		}
		log, err := sarif.FromBytes(data)
		check(t, err)
		if got := len(log.Runs[0].Results); got != count {
			t.Fatalf("%d results for %d findings", got, count)
		}
		for i, result := range log.Runs[0].Results {
			place := result.Locations[0].PhysicalLocation
			address, err := url.Parse(*place.ArtifactLocation.URI)
			if err != nil || address.Path != cmp.Or(findings[i].File, "main.c") || *place.Region.StartLine != max(findings[i].Line, 1) {
				t.Errorf("%v became %s: %v", findings[i], data, err)
			}
		}
	}
}

func TestAFindingIsOneHarmlessLine(t *testing.T) {
	isHarmless := func(file, detail string) bool {
		line := Finding{Place: Place{File: file + hostile}, Detail: detail}.String()
		return !strings.ContainsFunc(line, func(char rune) bool { return !strconv.IsPrint(char) })
	}
	check(t, quick.Check(isHarmless, &quick.Config{Rand: rand.New(rand.NewSource(1))}))
}

func TestExportKeepsValuesAndNames(t *testing.T) {
	t.Parallel()
	const program = `#include <stdio.h>
#include <stdlib.h>
long long __VERIFIER_nondet_longlong(void);
double __VERIFIER_nondet_double(void);
__extension__ unsigned __int128 __VERIFIER_nondet_uint128(void);
int main(void) {
    long long n = __VERIFIER_nondet_longlong();
    printf("%lld %a\n", n, __VERIFIER_nondet_double());
    fflush(stdout);
    if (__VERIFIER_nondet_uint128() >> 100 == 1) abort();
    return 3;
}`
	random := rand.New(rand.NewSource(1))
	var tests []witnesses.Case
	var want [][2]string
	for range 20 {
		pair := [2]string{fmt.Sprint(int64(random.Uint64())), fmt.Sprintf("%e", random.NormFloat64()*1e30)}
		want = append(want, pair)
		tests = append(tests, witnesses.Case{Name: "fine", Values: []witnesses.Value{witnesses.ParseValue(pair[0]), witnesses.ParseValue(pair[1])}})
	}
	tests[0].Name, tests[0].Values = hostile, append(tests[0].Values, witnesses.ParseValue("1267650600228229401496703205376"))

	folder := t.TempDir()
	source, exported, executable := filepath.Join(folder, "a.c"), filepath.Join(folder, "tests.c"), filepath.Join(folder, "tests")
	text := Export(llvmpass.Source{DataModel: llvmpass.LP64}, "", tests, slices.Repeat([]Behaviour{{Status: -1}}, len(tests)))
	check(t, os.WriteFile(source, []byte(program), 0o600))
	check(t, os.WriteFile(exported, []byte(text), 0o600))
	for _, compiler := range []string{"gcc", "clang"} {
		if said, err := exec.Command(compiler, "-std=c99", "-Wall", "-Werror", exported, source, "-o", executable).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", compiler, err, said)
		}
		var report strings.Builder
		run := exec.Command(executable)
		run.Stderr = &report
		printed, err := run.Output()
		if err == nil || report.String() != "FAIL "+hostile+": signal 6\n19 of 20 tests passed\n" {
			t.Errorf("%s: %v, %q", compiler, err, report.String())
		}
		got := strings.Fields(string(printed))
		for i, pair := range want {
			if got[2*i] != pair[0] || witnesses.ParseValue(got[2*i+1]).Number != witnesses.ParseValue(pair[1]).Number {
				t.Errorf("%s: %v became %v", compiler, pair, got[2*i:2*i+2])
			}
		}
	}
}

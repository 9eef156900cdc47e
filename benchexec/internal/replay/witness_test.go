package replay

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"gopkg.in/yaml.v3"

	"seltzer/fuzz/input"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// Each call on the way to the error is followed by the value that it must return.
const witnessProgram = declarations + `extern double __VERIFIER_nondet_double(void);
# 900 "elsewhere.c"
int get(void) { return __VERIFIER_nondet_int()/*3 4*/; }
int main(void) {
	if (__VERIFIER_nondet_int()/*0*/)   reach_error();
	int   a = __VERIFIER_nondet_int()/*-7*/,   b = __VERIFIER_nondet_int (
		)/*8*/;
	if (get() == 3 && get() == 4 && a + b == 1 && __VERIFIER_nondet_double()/*0.25*/ == 0.25) {
		a = 0;   /*target*/a ? (void)0 : reach_error();
	}
}`

type waypoint struct {
	Type, Action string
	Location     struct {
		FileName     string `yaml:"file_name"`
		Line, Column int
	}
	Constraint *struct{ Value, Format string }
}

func TestWitnessMatchesTheSourceText(t *testing.T) {
	test := ints(0, -7, 8, 3, 4)
	test.Input.Values, test.Input.Kinds = append(test.Input.Values, math.Float64bits(0.25)), append(test.Input.Kinds, input.Float64)
	for _, text := range []string{witnessProgram, "#include <stdio.h>\n" + witnessProgram} {
		config, dir := configFor(t, llvmpass.LP64, text), t.TempDir()
		verdict := must(NewProgram(config).Confirm(t.Context(), test))
		if verdict.Witness == nil {
			t.Fatalf("no witness in %+v", verdict)
		}
		writer := must(witnesses.NewWriter(dir))
		if err := writer.WriteWitness(*verdict.Witness); err != nil {
			t.Fatal(err)
		}
		lines := strings.Split(text, "\n")
		checkWaypoints(t, readWaypoints(t, dir, config.Source.Files[0]), lines, witnesses.Texts(test.Input))
		checkGraph(t, dir, lines, witnesses.Texts(test.Input))
		_ = writer.Close()
	}
}

func readWaypoints(t *testing.T, dir, program string) (waypoints []waypoint) {
	t.Helper()
	var entries []struct {
		EntryType string `yaml:"entry_type"`
		Metadata  map[string]any
		Content   []struct{ Segment []struct{ Waypoint waypoint } }
	}
	if err := yaml.Unmarshal(must(os.ReadFile(filepath.Join(dir, witnesses.YAMLWitnessName))), &entries); err != nil {
		t.Fatal(err)
	}
	want := regexp.MustCompile(`^violation_sequence map\[creation_time:\d{4}-\S+Z format_version:2.0 ` +
		`producer:map\[name:Seltzer version:\] task:map\[data_model:LP64 ` + regexp.QuoteMeta(fmt.Sprintf(
		"input_file_hashes:map[%s:%s] input_files:[%[1]s] language:C specification:%[3]s", program,
		must(witnesses.HashFile(program)), "CHECK( init(main()), LTL(G ! call(reach_error())) )")) + `\] uuid:[-0-9a-f]{36}\]$`)
	if got := fmt.Sprint(entries[0].EntryType, " ", entries[0].Metadata); !want.MatchString(got) {
		t.Errorf("got %s\nwant %s", got, want)
	}
	for _, item := range entries[0].Content {
		point := item.Segment[0].Waypoint
		if len(item.Segment) != 1 || point.Action != "follow" || point.Location.FileName != program {
			t.Errorf("bad segment %+v", item)
		}
		waypoints = append(waypoints, point)
	}
	return waypoints
}

func checkWaypoints(t *testing.T, waypoints []waypoint, lines, values []string) {
	t.Helper()
	if len(waypoints) != len(values)+1 {
		t.Fatalf("%d waypoints for %d values", len(waypoints), len(values))
	}
	for i, value := range values {
		point := waypoints[i]
		at := lines[point.Location.Line-1][point.Location.Column-1:]
		comment, _, _ := strings.Cut(strings.TrimPrefix(at, ")/*"), "*/")
		if point.Type != "function_return" || !slices.Contains(strings.Fields(comment), value) ||
			point.Constraint.Value != `\result == `+value || point.Constraint.Format != "acsl_expression" {
			t.Errorf("value %s: waypoint %+v %+v at %q", value, point, point.Constraint, at)
		}
	}
	target := waypoints[len(values)]
	before := lines[target.Location.Line-1][:target.Location.Column-1]
	if target.Type != "target" || target.Constraint != nil || !strings.HasSuffix(before, "/*target*/") {
		t.Errorf("target %+v after %q", target, before)
	}
}

func checkGraph(t *testing.T, dir string, lines, values []string) {
	t.Helper()
	graph := etree.NewDocument()
	if err := graph.ReadFromFile(filepath.Join(dir, witnesses.GraphMLWitnessName)); err != nil {
		t.Fatal(err)
	}
	for _, data := range graph.FindElements("//data") {
		key := data.SelectAttrValue("key", "")
		if graph.FindElement("//key[@id='"+key+"'][@for='"+data.Parent().Tag+"']") == nil {
			t.Errorf("the key %s is not declared", key)
		}
	}
	data := func(of *etree.Element, key string) string { return of.FindElement("data[@key='" + key + "']").Text() }
	node := graph.FindElement("//data[@key='entry']").Parent()
	for i := range len(values) + 1 {
		edge := graph.FindElement("//edge[@source='" + node.SelectAttrValue("id", "") + "']")
		node = graph.FindElement("//node[@id='" + edge.SelectAttrValue("target", "") + "']")
		line := lines[must(strconv.Atoi(data(edge, "startline")))-1]
		if i == len(values) {
			if !strings.Contains(line, "/*target*/") || data(node, "violation") != "true" {
				t.Errorf("the last edge is at %q", line)
			}
		} else if data(edge, "assumption") != `\result == `+values[i] || !strings.Contains(line, data(edge, "assumption.resultfunction")) {
			t.Errorf("edge %d assumes %s at %q", i, data(edge, "assumption"), line)
		}
	}
}

package sweep

import (
	"encoding/xml"
	"fmt"
	"os"
	"strings"
	"testing"

	"seltzer/benchexec/internal/task"
)

func TestBothLayoutsGiveTestCompsCategories(t *testing.T) {
	const want = "Heap heap/a.yml, Heap lists/b.yml, SoftwareSystems-BusyBox busybox/c.yml, Termination-MainHeap ends/d.yml, "
	for _, sets := range []map[string]string{
		{"Heap": "heap", "LinkedLists": "lists", "SoftwareSystems-BusyBox": "busybox", "Heap-Termination": "ends", "Concurrency": "*"},
		{"ReachSafety-Heap": "[hl]*", "SoftwareSystems-BusyBox-MemSafety": "busybox", "Termination-MainHeap": "[eh]*", "MemSafety-Heap": "*"},
	} {
		root := checkout(t, "heap/a", "lists/b", "busybox/c", "ends/d", "unused/e")
		for name, folder := range sets {
			write(t, root+"/"+name+".set", folder+"/*.yml")
		}
		planned, err := NewTestCompPlan(t.Context(), []string{root}, task.Property{Kind: task.CoverBranches})
		if err != nil {
			t.Fatal(err)
		}
		var got strings.Builder
		for _, task := range open(t, t.TempDir(), planned).Tasks {
			fmt.Fprintf(&got, "%s %s, ", task.Category, task.Name)
		}
		if got.String() != want || planned.Outside != 1 {
			t.Errorf("%v: got %s and %d outside", sets, &got, planned.Outside)
		}
	}
}

func TestBenchmarkDefinitionsHaveTheSameCategories(t *testing.T) {
	for _, name := range []string{"generate.xml", "validate.xml"} {
		var definition struct {
			Runs []struct {
				Name  string `xml:"name,attr"`
				Tasks []struct {
					Name string   `xml:"name,attr"`
					Sets []string `xml:"includesfile"`
				} `xml:"tasks"`
			} `xml:"rundefinition"`
		}
		text, err := os.ReadFile("../../toolinfo/" + name)
		if err != nil || xml.Unmarshal(text, &definition) != nil {
			t.Fatal("cannot read", name, err)
		}
		kinds, counts := map[string]task.Kind{"Cover-Error": task.CoverError, "Cover-Branches": task.CoverBranches}, map[string]int{}
		for _, run := range definition.Runs[2:] {
			for _, tasks := range run.Tasks {
				counts[run.Name]++
				for _, set := range tasks.Sets {
					got := testCompCategory([]string{setName(set)}, kinds[run.Name])
					if got != tasks.Name || len(tasks.Sets) != len(testComp[rankOfSet(setName(set))].sets) {
						t.Errorf("%s, %s: %s is in %s, but for a sweep in %q", name, run.Name, set, tasks.Name, got)
					}
				}
			}
		}
		if counts["Cover-Error"] != 17 || counts["Cover-Branches"] != 25 {
			t.Errorf("%s has these categories: %v", name, counts)
		}
	}
}

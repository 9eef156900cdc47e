package sweep

import (
	"fmt"
	"slices"
	"strings"

	"seltzer/benchexec/internal/task"
)

// A competitionCategory is one of the groups of tasks that weigh the same in Test-Comp.
type competitionCategory struct {
	name string
	// inCoverError says that it counts for errors too. Every category counts for branches.
	inCoverError bool
	// sets has the names of its .set files: those of 2026, and then those of older checkouts.
	sets []string
}

// testComp has the categories of 2026. toolinfo/generate.xml and validate.xml have the same.
var testComp = []competitionCategory{
	{"Arrays", true, []string{"Arrays", "ReachSafety-Arrays"}},
	{"BitVectors", true, []string{"BitVectors", "ReachSafety-BitVectors"}},
	{"ControlFlow", true, []string{"ControlFlow", "ReachSafety-ControlFlow"}},
	{"ECA", true, []string{"ECA", "ReachSafety-ECA"}},
	{"Floats", true, []string{"Floats", "ReachSafety-Floats"}},
	{"Heap", true, []string{"Heap", "LinkedLists", "ReachSafety-Heap"}},
	{"Loops", true, []string{"Loops", "VerifyThis-Loops", "ReachSafety-Loops"}},
	{"ProductLines", true, []string{"ProductLines", "ReachSafety-ProductLines"}},
	{"Recursive", true, []string{"Recursive", "VerifyThis-Recursive", "Fuzzle", "ReachSafety-Recursive", "ReachSafety-Fuzzle"}},
	{"Sequentialized", true, []string{"Sequentialized", "ReachSafety-Sequentialized"}},
	{"XCSP", true, []string{"XCSP", "ReachSafety-XCSP"}},
	{"Hardware", true, []string{"Hardware", "ReachSafety-Hardware"}},
	{"SoftwareSystems-BusyBox", true, []string{"SoftwareSystems-BusyBox", "SoftwareSystems-BusyBox-MemSafety"}},
	{"SoftwareSystems-coreutils", true, []string{"SoftwareSystems-coreutils", "SoftwareSystems-coreutils-MemSafety"}},
	{"SoftwareSystems-OpenBSD", true, []string{"SoftwareSystems-OpenBSD", "SoftwareSystems-OpenBSD-MemSafety"}},
	{"SoftwareSystems-DeviceDriversLinux64", true, []string{"SoftwareSystems-DeviceDriversLinux64", "SoftwareSystems-DeviceDriversLinux64-ReachSafety"}},
	{"SoftwareSystems-Intel-TDX-Module", true, []string{"SoftwareSystems-Intel-TDX-Module", "SoftwareSystems-Intel-TDX-Module-ReachSafety"}},
	{"Hardness", false, []string{"Hardness", "ReachSafety-Hardness"}},
	{"Combinations", false, []string{"Combinations", "ReachSafety-Combinations"}},
	{"SoftwareSystems-AWS-C-Common", false, []string{"SoftwareSystems-AWS-C-Common", "SoftwareSystems-AWS-C-Common-ReachSafety"}},
	{"SoftwareSystems-uthash", false, []string{"SoftwareSystems-uthash", "SoftwareSystems-uthash-ReachSafety"}},
	{"SoftwareSystems-SQLite", false, []string{"SoftwareSystems-SQLite", "SoftwareSystems-SQLite-MemSafety"}},
	{"Termination-BitVectors", false, []string{"BitVectors-Termination", "Termination-BitVectors"}},
	{"Termination-MainControlFlow", false, []string{"ControlFlow-Termination", "Termination-MainControlFlow"}},
	{"Termination-MainHeap", false, []string{"Heap-Termination", "Termination-MainHeap"}},
}

// rankOfSet is the index of the set's category, or past the last for a set that Test-Comp does not use.
func rankOfSet(name string) int {
	if i := slices.IndexFunc(testComp, func(c competitionCategory) bool { return slices.Contains(c.sets, name) }); i >= 0 {
		return i
	}
	return len(testComp)
}

// testCompCategory returns the category of the first set that counts for the property, or nothing.
func testCompCategory(sets []string, kind task.Kind) string {
	for _, set := range sets {
		if i := rankOfSet(set); i < len(testComp) && (testComp[i].inCoverError || kind == task.CoverBranches) {
			return testComp[i].name
		}
	}
	return ""
}

// absentCategories returns a warning if the tasks leave out any of the property's categories.
func absentCategories(tasks []Task, kind task.Kind) []string {
	present := map[string]bool{}
	for _, t := range tasks {
		present[t.Category] = true
	}
	var absent []string
	total := 0
	for _, category := range testComp {
		if category.inCoverError || kind == task.CoverBranches {
			if total++; !present[category.name] {
				absent = append(absent, category.name)
			}
		}
	}
	if absent == nil {
		return nil
	}
	return []string{fmt.Sprintf("Overall has %d of Test-Comp's %d categories. Absent: %s.", total-len(absent), total, strings.Join(absent, ", "))}
}

package driver

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/goal"
	"seltzer/llvmpass"
)

// inputFile is what a program's arguments have in the place of @@. It lies in the program's private folder.
const inputFile = "seltzer-input"

// inputMark takes along an extension, since some programs go by that.
var inputMark = regexp.MustCompile(`@@(\.[\w.]+)?`)

// attachToProject gives every project the longest inputs, so that its builds do not depend on --max-len.
func attachToProject(src llvmpass.Source, folder string) (llvmpass.Source, *Driver, error) {
	plan := plan{Raw: MaxBytes, Harness: src.Project.Harness, MayInitialize: true, WrapsMain: !src.Project.Harness}
	src.Arguments = slices.Clone(src.Arguments)
	for i, argument := range src.Arguments[1:] {
		if mark := inputMark.FindStringSubmatch(argument); mark != nil && plan.WrapsMain {
			if plan.File != "" && plan.File != inputFile+mark[1] {
				return src, nil, refusal("%s: there is one input file, so each @@ must have the same extension", src.Name())
			}
			plan.File, src.Arguments[1+i] = inputFile+mark[1], strings.ReplaceAll(argument, "@@", inputFile)
		}
	}
	text, err := plan.text()
	if err != nil {
		return src, nil, err
	}
	d := &Driver{Text: signed(text)}
	src.Files = []string{filepath.Join(folder, FileName)}
	return src, d, d.Save(src.Files[0])
}

// Adapt fits an objective to the kind of program. A main need not free what it has at its end, only a harness
// may not exit, and the tests of a function should notice a change. The driver may be nil.
func (d *Driver) Adapt(objective goal.Objective) goal.Objective {
	isHarness := d != nil && strings.Contains(d.Text, harnessEntry+"(data, size);")
	if !isHarness {
		objective.Wanted &^= 1 << goal.Misuse
	}
	if d != nil && d.Calls != nil && objective.SeeksCoverage() {
		objective.Wanted |= 1 << goal.Distinction
	}
	if !isHarness && d.Request().Function == "" && (objective.SeeksBugs() || d != nil && strings.Contains(d.Text, "__wrap_main")) {
		objective.Wanted &^= 1 << goal.Leak
	}
	return objective
}

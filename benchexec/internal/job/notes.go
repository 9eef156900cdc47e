package job

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"seltzer/fuzz"
	"seltzer/llvmpass"
)

const (
	// namesInNote keeps the note on a driver's hundreds of undefined functions to one line.
	namesInNote = 5
	// A search is slow if more than this part of its runs need a fork, or if the set-up takes so long.
	forkDivisor = 10
	slowSetUp   = 100 * time.Millisecond
	// Fewer runs than this say nothing of the rest.
	runsToJudge = 500
)

func listNames(symbols []string) string {
	var names []string
	for _, symbol := range symbols[:min(len(symbols), namesInNote)] {
		names = append(names, llvmpass.Demangle(symbol))
	}
	if len(symbols) > namesInNote {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(symbols)-namesInNote)
	}
	return strings.Join(names, ", ")
}

// noteUnsearched names the code that runs, or should, and that the search cannot see into.
func (j *job) noteUnsearched() {
	if len(j.build.Undefined) > 0 {
		j.observer.Note("declared but never defined: " + listNames(j.build.Undefined) + " (such functions return 0, and such variables start as 0)")
	}
	if !j.OwnCode {
		return
	}
	isOfLoader := func(name string) bool {
		return slices.Contains([]string{"dlopen", "dlsym", "dlclose", "dlerror", "dladdr"}, name)
	}
	if slices.Contains(j.build.Linked, "dlopen") {
		j.observer.Note("the program calls dlopen: the code of a plugin is neither searched nor counted (link it into the program)")
	}
	remedy := "name their source files"
	if j.IsCampaign() {
		remedy = "build their library with seltzer cc"
	}
	if linked := slices.DeleteFunc(slices.Clone(j.build.Linked), isOfLoader); len(linked) > 0 {
		j.observer.Note(fmt.Sprintf("only linked, and so neither searched nor counted in the coverage: %s (%s)", listNames(linked), remedy))
	}
}

// noteSlowness speaks at most once of each cause.
func (j *job) noteSlowness(progress fuzz.Progress) {
	if !j.OwnCode {
		return
	}
	if runs := progress.Executions + progress.PartialExecutions; !j.notedForks && runs > runsToJudge && progress.Forks > runs/forkDivisor {
		cause := "does what cannot be undone in place"
		if progress.ForkCause != "" {
			cause = "calls " + llvmpass.Demangle(progress.ForkCause)
		}
		j.notedForks = true
		j.observer.Note(fmt.Sprintf("the search is slow: %d%% of the executions need a fork, since the program %s", 100*min(progress.Forks, runs)/runs, cause))
	}
	if !j.notedSetUp && progress.StartTime > slowSetUp {
		j.notedSetUp = true
		j.observer.Note(fmt.Sprintf("the program's set-up takes %v, which each new process of the search and each proof pays again",
			progress.StartTime.Round(10*time.Millisecond)))
	}
}

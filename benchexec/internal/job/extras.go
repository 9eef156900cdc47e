package job

import (
	"slices"
	"time"
)

// This file has the work on plain builds that follows the search, and that the suite can do without.

const (
	// Mirrors take a plain build by each compiler and a replay of the suite on both. Starting
	// and linking cost the same for any program, and gcc is slower than clang.
	fixedForMirrors  = 600 * time.Millisecond
	buildsForMirrors = 5

	fixedForRecount  = 400 * time.Millisecond
	buildsForRecount = 2
	// A recount adds no coverage, so the search gives up at most this part of the limit for it.
	recountDivisor = 10

	// A test costs about this much on a plain build: in a fork of its server, and in a process of its own.
	timeForOneFork = time.Millisecond
	timeForOneRun  = 10 * time.Millisecond
	spareProofs    = 8
	// The search of own code gives up at most this part of the limit for a crash that may never come, since one that
	// is left unconfirmed fails the run. That of a task gives up less.
	lastCrashDivisor = 8
)

func (j *job) reserveForExtras() {
	var wanted time.Duration
	if j.wantsMirrors {
		wanted += fixedForMirrors + buildsForMirrors*j.build.Time
	}
	if recount := fixedForRecount + buildsForRecount*j.build.Time; j.suite.guessed && recount <= j.TimeLimit/recountDivisor {
		wanted += recount
	}
	if j.LCOV != "" {
		wanted += fixedForRecount + buildsForRecount*j.build.Time + time.Duration(j.suite.Len())*timeForOneFork
	}
	// A crash that comes last still needs the build that finds its place.
	affordable := j.TimeLimit / examiningDivisor
	if j.OwnCode {
		affordable = j.TimeLimit / lastCrashDivisor
	}
	if cost := j.examiningCost(); j.proving.count == 0 && cost <= affordable && !j.habits().Competes {
		wanted += cost
	} else if j.proving.count > 0 && j.OwnCode {
		wanted += time.Duration(j.proving.backlog+spareProofs) * timeForOneRun
	}
	j.budget.reserveForExtras(wanted)
}

// addMirrors adds the tests that gcc needs where it reads inputs in another order than clang.
func (j *job) addMirrors() error {
	mirrors, err := j.plain.Mirrors(j.budget.extras, j.suite.Tests())
	if err != nil && j.budget.extras.Err() == nil {
		j.observer.Note("the suite may cover less under gcc than under clang: " + err.Error())
	}
	for _, mirror := range mirrors {
		if err := j.keep(mirror); err != nil {
			return err
		}
	}
	return nil
}

// recount asks a plain build what the final tests cover, as only that shows how the guesses at
// uninitialised memory turn out.
func (j *job) recount() {
	tests := j.outcome.Tests
	for i := range tests {
		if isGuess(tests[i]) {
			tests[i].Goals = nil // unless the replay gets to it
		}
	}
	if err := j.plain.Recount(j.budget.extras, tests); err != nil {
		j.observer.Note("the count of covered branches leaves out the tests that read uninitialised memory: " + err.Error())
	}
	isUnknown := func(goal uint32) bool {
		_, known := j.outcome.Goals[goal]
		return !known
	}
	clear(j.suite.covered)
	for i := range tests {
		tests[i].Goals = slices.DeleteFunc(slices.Clone(tests[i].Goals), isUnknown)
		j.suite.cover(tests[i])
	}
	j.outcome.Stats.capPoints(len(j.suite.covered))
}

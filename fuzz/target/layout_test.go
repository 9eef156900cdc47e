package target

import (
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

// fieldClaims says where C must have each field, by the field's name in snake case.
func fieldClaims(name string, goType reflect.Type, base uintptr) []string {
	var claims []string
	for field := range goType.Fields() {
		if field.Anonymous {
			claims = append(claims, fieldClaims(name, field.Type, base+field.Offset)...)
			continue
		}
		member := strings.ToLower(wordStart.ReplaceAllString(field.Name, "${1}_${2}"))
		claims = append(claims,
			fmt.Sprintf("offsetof(struct %s, %s) == %d", name, member, base+field.Offset),
			fmt.Sprintf("sizeof(((struct %s *)0)->%s) == %d", name, member, field.Type.Size()))
	}
	return claims
}

func layoutClaims() []string {
	var claims []string
	for name, value := range map[string]any{
		"record": trace.Record{}, "slot": Slot{}, "patch": Patch{}, "place": place{}, "result": resultHeader{},
		"limits": limits{}, "exploration": exploration{}, "regions": regions{}, "header": header{}, "log": logHeader{},
		"input": inputHeader{}, "word": word{}, "text": text{}, "feature": Feature{}, "move": moveHeader{}, "arrival": arrivalHeader{},
	} {
		goType := reflect.TypeOf(value)
		claims = append(claims, fmt.Sprintf("sizeof(struct %s) == %d", name, goType.Size()))
		claims = append(claims, fieldClaims(name, goType, 0)...)
	}
	for name, value := range map[string]any{
		"MAX_VALUES": MaxValues, "MAX_RECORDS": maxRecords, "PLACE_COUNT": placeCount,
		"COMMAND_EXECUTE": commandExecute, "COMMAND_EXPLORE": commandExplore, "COMMAND_MOVE": commandMove,
		"OPTION_FORK": optionFork, "OPTION_END_WITH_INPUT": optionEndWithInput,
		"OPTION_EXTEND": optionExtend, "OPTION_REPLAY": optionReplay,
		"OPTION_PATCH": optionPatch, "OPTION_GARBAGE": optionGarbage, "OPTION_FILTER": optionFilter,
		"OPTION_BYTES": optionBytes, "OPTION_SUBSTITUTE": optionSubstitute, "OPTION_DESCEND": optionDescend, "OPTION_GROW": optionGrow,
		"OPTION_TEXT": optionText, "MAX_TEXT": MaxText, "MAX_WORDS": maxWords, "ROW_OF_STREAM": rowOfStream,
		"SIZING_FIXED": Fixed, "SIZING_COUNTED": Counted, "SIZING_FREE": Free,
		"WATCH_CUT_FALSE": CutFalse, "WATCH_CUT_TRUE": CutTrue, "WATCH_DISTANCE": Measure,
		"RECORD_TRUE": trace.True, "RECORD_XOR": trace.Xor, "RECORD_SIGNED": trace.Signed, "RECORD_FLOAT": trace.Float,
		"MOVE_ARRIVED": Arrived, "MOVE_ENDED": Ended, "MOVE_FOUND_FAULT": FoundFault, "MOVE_LOST": Lost,
		"TERMINATION_NORMAL": trace.Normal, "TERMINATION_CRASH": trace.Crash, "TERMINATION_TIMEOUT": trace.Timeout,
		"TERMINATION_BOUNDARY": trace.BoundaryViolation,
		"COVERAGE_OPEN":        trace.Open, "COVERAGE_FRAGILE": trace.Fragile, "COVERAGE_CLEAN": trace.Clean,
		"KIND_UNTYPED": input.Untyped, "KIND_LOW128": input.Low128, "KIND_COUNT - 1": input.HighUint128,
		"GOAL_BRANCH": goal.Branch, "GOAL_CONDITION": goal.Condition, "GOAL_STATEMENT": goal.Statement,
		"GOAL_ERROR_CALL": goal.ErrorCall, "GOAL_INVALID_ACCESS": goal.InvalidAccess, "GOAL_INVALID_FREE": goal.InvalidFree,
		"GOAL_OVERFLOW": goal.Overflow, "GOAL_DIVISION_BY_ZERO": goal.DivisionByZero, "GOAL_BAD_SHIFT": goal.BadShift,
		"GOAL_DISTINCTION": goal.Distinction, "ERROR_GOAL": program.ErrorGoal, "LUCK_CHANGING_FILE": goal.ChangingFile,
		"CAUSE_SIGNAL": trace.BySignal, "CAUSE_ASSERTION": trace.ByAssertion, "CAUSE_ABORT": trace.ByAbort,
		"CAUSE_CHECK": trace.ByCheck, "CAUSE_LEAK": trace.ByLeak, "GOAL_OVERLAP": goal.Overlap, "GOAL_UNDEFINED": goal.Undefined,
		"GOAL_HUGE_REQUEST": goal.HugeRequest, "GOAL_MISUSE": goal.Misuse, "GOAL_LEAK": goal.Leak, "GOAL_UNFREED": goal.Unfreed,
	} {
		claims = append(claims, fmt.Sprintf("%s == %d", name, value))
	}
	return claims
}

func compileClaims(model string, claims []string) ([]byte, error) {
	source := []string{"#include <stddef.h>", `#include "shared.h"`}
	for _, claim := range claims {
		source = append(source, fmt.Sprintf("_Static_assert(%s, %q);", claim, claim))
	}
	clang := exec.Command("clang", model, "-fsyntax-only", "-I../../llvmpass/runtime", "-xc", "-")
	clang.Stdin = strings.NewReader(strings.Join(source, "\n"))
	return clang.CombinedOutput()
}

func TestGoAndCAgreeOnSharedMemory(t *testing.T) {
	for _, model := range []string{"-m32", "-m64"} {
		if output, err := compileClaims(model, layoutClaims()); err != nil {
			t.Errorf("%s: %v\n%s", model, err, output)
		}
		if _, err := compileClaims(model, []string{"sizeof(struct slot) == 12"}); err == nil {
			t.Errorf("%s: a wrong claim was accepted", model)
		}
	}
}

func TestGoAndThePassAgreeOnTheInputFunctions(t *testing.T) {
	const printer = `#include "input_names.h"
		int printf(const char *, ...);
		int main(void) {
			for (unsigned i = 0; i < sizeof input_names / sizeof *input_names; i++)
				printf("%d,%d%s\n", input_names[i].ilp32, input_names[i].lp64, input_names[i].names);
		}`
	path := filepath.Join(t.TempDir(), "printer")
	clang := exec.Command("clang", "-I../../llvmpass/common", "-xc", "-", "-o", path)
	clang.Stdin = strings.NewReader(printer)
	if output, err := clang.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	rows, err := exec.Command(path).Output()
	if err != nil {
		t.Fatal(err)
	}
	inC, inGo := map[string]string{}, map[string]string{}
	for row := range strings.Lines(string(rows)) {
		words := strings.Fields(row)
		for _, name := range words[1:] {
			inC[name] = words[0]
		}
	}
	for name, kinds := range input.Types {
		inGo[name] = fmt.Sprintf("%d,%d", kinds.ILP32, kinds.LP64)
	}
	if !maps.Equal(inC, inGo) {
		t.Errorf("the pass has %v,\nand Go has %v", inC, inGo)
	}
}

package solve

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"seltzer/fuzz/internal/solve/expr"
)

const operationsHeader = "../../../llvmpass/common/operations.h"

var logNumbers = map[string]expr.Op{
	"OPERATION_CONSTANT": expr.Const, "OPERATION_INPUT": expr.Variable,
	"OPERATION_ADD": expr.Add, "OPERATION_SUB": expr.Sub, "OPERATION_MUL": expr.Mul,
	"OPERATION_UNSIGNED_DIV": expr.UnsignedDiv, "OPERATION_SIGNED_DIV": expr.SignedDiv,
	"OPERATION_UNSIGNED_REM": expr.UnsignedRem, "OPERATION_SIGNED_REM": expr.SignedRem,
	"OPERATION_SHIFT_LEFT": expr.ShiftLeft, "OPERATION_SHIFT_RIGHT": expr.ShiftRight,
	"OPERATION_SIGNED_SHIFT_RIGHT": expr.SignedShiftRight,
	"OPERATION_AND":                expr.And, "OPERATION_OR": expr.Or, "OPERATION_XOR": expr.Xor,
	"OPERATION_FLOAT_ADD": expr.FloatAdd, "OPERATION_FLOAT_SUB": expr.FloatSub,
	"OPERATION_FLOAT_MUL": expr.FloatMul, "OPERATION_FLOAT_DIV": expr.FloatDiv,
	"OPERATION_CONCAT": expr.Concat, "OPERATION_SELECT": expr.Select, "OPERATION_EXTRACT": expr.Extract,
	"OPERATION_ZERO_EXTEND": expr.ZeroExtend, "OPERATION_SIGN_EXTEND": expr.SignExtend,
	"OPERATION_FLOAT_TO_FLOAT":  expr.FloatToFloat,
	"OPERATION_SIGNED_TO_FLOAT": expr.SignedToFloat, "OPERATION_UNSIGNED_TO_FLOAT": expr.UnsignedToFloat,
	"OPERATION_FLOAT_TO_SIGNED": expr.FloatToSigned, "OPERATION_FLOAT_TO_UNSIGNED": expr.FloatToUnsigned,
	"OPERATION_LOOKUP": expr.Lookup, "OPERATION_FLOAT_CALL": expr.FloatCall,
	"OPERATION_TABLE": tableRecord, "OPERATION_TABLE_BYTES": tableBytesRecord,
	"OPERATION_COMPARE_UNSIGNED": compareUnsigned, "OPERATION_COMPARE_SIGNED": compareSigned,
	"OPERATION_COMPARE_FLOAT": compareFloat, "OPERATION_BRANCH": branchRecord, "OPERATION_CHOICE": choiceRecord,
	"OPERATION_ROUND": roundRecord, "OPERATION_CARRY": carryRecord,
	"COMPARE_EQUAL": whenEqual, "COMPARE_GREATER": whenGreater, "COMPARE_LESS": whenLess, "COMPARE_UNORDERED": whenUnordered,
	"BRANCH_TRUE": branchTrue, "BRANCH_FORCED": branchForced,
}

func TestGoAndCNumberTheLogAlike(t *testing.T) {
	header, err := os.ReadFile(operationsHeader)
	check(t, err)
	source := string(header)
	for _, name := range regexp.MustCompile(`\b(OPERATION|COMPARE|BRANCH)_[A-Z_]+`).FindAllString(source, -1) {
		number, known := logNumbers[name]
		if !known {
			t.Errorf("%s has no counterpart in Go", name)
		}
		source += fmt.Sprintf("_Static_assert(%s == %d, \"Go's number\");\n", name, number)
	}
	var names []string
	for _, function := range expr.Functions {
		names = append(names, function.Name)
	}
	source += fmt.Sprintf("_Static_assert(__builtin_strcmp(FLOAT_FUNCTIONS, %q) == 0, \"Go's list\");\n", strings.Join(names, " "))
	file := filepath.Join(t.TempDir(), "numbers.c")
	check(t, os.WriteFile(file, []byte(source), 0o600))
	if output, err := exec.CommandContext(t.Context(), "clang-14", "-w", "-fsyntax-only", file).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

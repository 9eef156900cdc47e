package llvmpass

import (
	"context"
	"os/exec"
	"strconv"
	"strings"
)

// nestedFunctionMessage is what clang says of gcc's nested functions.
const nestedFunctionMessage = "function definition is not allowed here"

// Advice says what would mend a program that Compile has refused, or nothing if it does not know.
func (t *Toolchain) Advice(ctx context.Context, src Source, scratch string, refusal error) string {
	if src.IsProject() || !strings.Contains(refusal.Error(), "does not compile") {
		return ""
	}
	for major := newestClang; major > t.major; major-- {
		name := "clang-" + strconv.Itoa(major)
		if path, err := exec.LookPath(name); err == nil && (Driver{Path: path, Scratch: scratch, Source: src}).checkSyntax(ctx) == nil {
			return name + " accepts this program: add --clang " + name
		}
	}
	if strings.Contains(refusal.Error(), nestedFunctionMessage) {
		return "clang does not have gcc's nested functions: move each to the top level of its file"
	}
	return ""
}

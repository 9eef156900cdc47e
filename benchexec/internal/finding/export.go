package finding

import (
	"crypto/sha256"
	_ "embed"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/calls"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// exportSignature starts every exported file.
const exportSignature = "/* Regression tests, exported by Seltzer."

// ExportCaveat ends the comment at the top of an exported file.
const ExportCaveat = " * The tests record what the code does today, which may not be what it should do. */\n" +
	"#if defined __STRICT_ANSI__ && !defined _POSIX_C_SOURCE\n#define _POSIX_C_SOURCE 200809L\n#endif\n"

const valuesPerLine = 16

var (
	//go:embed harness/inputs.h
	inputsText string
	//go:embed harness/export.c
	exportText string
)

// Signed puts a checksum into the first line, by which a later export knows whether the user has edited the file.
func Signed(body string) string {
	sum := sha256.Sum256([]byte(body))
	return fmt.Sprintf("%s Checksum %x: once edited, it is never replaced.\n%s", exportSignature, sum[:6], body)
}

// IsUneditedExport reports whether text is certainly as Export returned it.
func IsUneditedExport(text string) bool {
	_, body, _ := strings.Cut(text, "\n")
	return text == Signed(body)
}

// Export returns one C file that, linked with the program, runs the tests and fails if one of them crashes or behaves
// otherwise. code is that of the program's driver and stubs, if it has any.
func Export(program llvmpass.Source, code string, tests []witnesses.Case, behaviours []Behaviour) string {
	var text strings.Builder
	text.WriteString(" * Link this file with the program and run it.\n" +
		" * A test fails if it dies of a signal, as a failed assertion does, if a sanitizer reports it,\n" +
		" * or if its exit status or its output changes.\n" + ExportCaveat)
	text.WriteString(code + "\n" + strings.Replace(exportText, "#include \"inputs.h\"\n", inputsText, 1))
	text.WriteString(ExportedOptions(program))
	text.WriteString("\n" + replay.InputDefinitions(program) + "\n")
	for i, test := range tests {
		fmt.Fprintf(&text, "static const char *const seltzer_values%d[] = {", i+1)
		for n, value := range readable(test.Values) {
			if n%valuesPerLine == 0 {
				text.WriteString("\n   ")
			}
			text.WriteString(` "` + spellForExport(value) + `",`)
		}
		text.WriteString(" NULL};\n")
	}
	text.WriteString("\nconst struct seltzer_test *seltzer_test(int number) {\n    static const struct seltzer_test tests[] = {\n")
	for i, test := range tests {
		output := "NULL"
		if behaviours[i].HasOutput {
			output = calls.Quote(behaviours[i].Output)
		}
		fmt.Fprintf(&text, "        {%s, seltzer_values%d, %d, %d, %s},\n", calls.Quote(test.Name), i+1, behaviours[i].Status, len(behaviours[i].Output), output)
	}
	text.WriteString("        {NULL, NULL, 0, 0, NULL}};\n    return &tests[number];\n}\n")
	return Signed(text.String())
}

// ExportedOptions returns the C text that gives AddressSanitizer the options under which findings show.
func ExportedOptions(program llvmpass.Source) string {
	if !program.Wanted.Has(goal.Branch) {
		program.Wanted &^= goal.Leaks // At its exit, LeakSanitizer takes what main had for lost.
	}
	if setsAddressOptions(program) {
		return ""
	}
	return fmt.Sprintf("\nconst char *__asan_default_options(void) { return %q; }\n", addressOptions(program.Wanted, program.LargestRequest))
}

// setsAddressOptions stands in for a weak definition, which would lose to that of clang's runtime.
func setsAddressOptions(program llvmpass.Source) bool {
	return slices.ContainsFunc(program.Files, func(file string) bool {
		text, _ := textfile.Read(file, source.MaxSize)
		return strings.Contains(text, "__asan_default_options")
	})
}

// Spell returns a value as a number in decimal, but the halves of an integer of over 64 bits in hexadecimal.
func Spell(value witnesses.Value) string {
	switch {
	case value.Spelling != witnesses.Integer:
		return strings.ToLower(strconv.FormatFloat(value.Number, 'g', -1, 64))
	case value.High == 0:
		return strconv.FormatUint(value.Low, 10)
	case int64(value.High) == -1 && int64(value.Low) < 0:
		return strconv.FormatInt(int64(value.Low), 10)
	}
	return fmt.Sprintf("%#x%016x", value.High, value.Low)
}

// spellForExport gives a wide integer as low:high, since C has no function that reads one.
func spellForExport(value witnesses.Value) string {
	if text := Spell(value); !strings.HasPrefix(text, "0x") {
		return text
	}
	return fmt.Sprintf("%d:%d", value.Low, value.High)
}

package finding

import (
	_ "embed"
	"fmt"
	"io"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// ExportSignature starts every file that Export writes.
const ExportSignature = "/* Regression tests, exported by Seltzer."

const valuesPerLine = 16

//go:embed harness/export.c
var exportText string

// Export writes one C file that, linked with the program, runs the tests and fails if one of them crashes.
// driverCode is that of the program's driver, if it has one.
func Export(w io.Writer, program llvmpass.Source, driverCode string, tests []witnesses.Case) error {
	var text strings.Builder
	text.WriteString(ExportSignature + " Link this file with the program and run it.\n" +
		" * A test fails if it dies of a signal, as a failed assertion does, or if a sanitizer reports it. */\n" +
		"#if defined __STRICT_ANSI__ && !defined _POSIX_C_SOURCE\n#define _POSIX_C_SOURCE 200809L\n#endif\n")
	text.WriteString(driverCode + "\n" + withInputs(exportText) + "\n" + replay.InputDefinitions(program) + "\n")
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
		fmt.Fprintf(&text, "        {%s, seltzer_values%d},\n", cString(test.Name), i+1)
	}
	text.WriteString("        {NULL, NULL}};\n    return &tests[number];\n}\n")
	_, err := io.WriteString(w, text.String())
	return err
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

// cString also escapes the question mark, which could start a trigraph.
func cString(text string) string {
	var literal strings.Builder
	for _, char := range []byte(text) {
		if char < ' ' || char > '~' || strings.IndexByte(`"\?`, char) >= 0 {
			fmt.Fprintf(&literal, `\%03o`, char)
		} else {
			literal.WriteByte(char)
		}
	}
	return `"` + literal.String() + `"`
}

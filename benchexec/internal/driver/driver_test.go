package driver

import (
	"bytes"
	"errors"
	"math/rand"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/quick"

	"seltzer/llvmpass"
	"seltzer/witnesses"
)

func attach(t *testing.T, request Request, name, text string) (*Driver, error) {
	t.Helper()
	folder := t.TempDir()
	file := filepath.Join(folder, name)
	toolchain, err := llvmpass.FindToolchain(t.Context(), "")
	if err := errors.Join(err, os.WriteFile(file, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	source := llvmpass.Source{Files: []string{file}, DataModel: llvmpass.LP64}
	_, d, err := Attach(t.Context(), request, llvmpass.Driver{Path: toolchain.Clang, Scratch: folder, Source: source}, folder)
	return d, err
}

func TestPointersFindTheirLengths(t *testing.T) {
	t.Parallel()
	const types = "typedef unsigned long size_t; struct s { int x; };\n"
	for parameters, want := range map[string]string{
		"const char *text, int flags":                             "text = seltzer_string()",
		"const void *data, size_t amount":                         "data = seltzer_bytes(amount, 0)",
		"int n, const unsigned char *data":                        "data = seltzer_bytes(n, 0)",
		"const char *name, const char *data, int len":             "name = seltzer_string()",
		"const void *a, const void *b, size_t n":                  "a = seltzer_bytes(n, 0)",
		"const char *from, char *to, int fromSize, int toSize":    "to = __builtin_calloc(toSize, 1)",
		"struct s *state, const unsigned char *data, size_t size": "__builtin_calloc(1, sizeof",
		"struct s *items, int count":                              "__builtin_calloc(count, sizeof",
		"char *data, signed char len":                             "len = seltzer_input_size(127)",
	} {
		d, err := attach(t, Request{Function: "f"}, "a.c", types+"static void f("+parameters+") { "+map[bool]string{true: "to[0] = 1; "}[strings.Contains(parameters, "*to")]+"}")
		if err != nil || !strings.Contains(d.Text, want) {
			t.Errorf("f(%s): got %+v, %v; want %q", parameters, d, err, want)
		}
	}
}

func TestOnlyOneRunOfBytesHasARawForm(t *testing.T) {
	t.Parallel()
	for parameters, want := range map[string]Raw{
		"const char *s": 256, "const void *p, int n": 256, "const char *a, const char *b": 0, "const char *s, int flags": 0, "int *p, int n": 0,
	} {
		if d, err := attach(t, Request{Function: "f"}, "a.c", "void f("+parameters+") {}"); err != nil || d.Raw() != want {
			t.Errorf("f(%s): got %d, %v; want %d", parameters, d.Raw(), err, want)
		}
	}
}

func TestAnArgumentWithoutARuleIsNamed(t *testing.T) {
	t.Parallel()
	for parameters, want := range map[string]string{
		"int x, __builtin_va_list state": "for state, there is no rule for a va_list",
		"struct hidden *state":           "struct hidden is not defined",
	} {
		text := "struct hidden; void use(void *); void f(" + parameters + ") { use(state); }"
		if _, err := attach(t, Request{Function: "f"}, "a.c", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("f(%s): got %v, want %q", parameters, err, want)
		}
	}
}

func TestAFileNameStaysText(t *testing.T) {
	t.Parallel()
	const text = "\uFEFFint f(int x) {\r\n return x; }\r\n"
	for _, name := range []string{`a "b".c`, `*% \n é<.c`} {
		d, err := attach(t, Request{Function: "f"}, name, text)
		if err != nil {
			t.Fatal(err)
		}
		if said, err := exec.Command("gcc", "-fsyntax-only", d.Path).CombinedOutput(); err != nil || filepath.Base(d.Included()) != name {
			t.Errorf("%q became %q: %v\n%s", name, d.Included(), err, said)
		}
	}
	if _, err := attach(t, Request{Function: "f"}, "a\n#error.c", text); err == nil || !strings.Contains(err.Error(), "rename it") {
		t.Errorf("a name with a line break: %v", err)
	}
}

func TestAnEditedDriverIsNeverReplaced(t *testing.T) {
	folder := t.TempDir()
	save := func(folder, body string) (*Driver, error) {
		d := &Driver{Text: signed(body)}
		return d, d.Save(filepath.Join(folder, FileName))
	}
	_, first := save(folder, "int first;\n")
	d, second := save(folder, "int second;\n")
	if err := errors.Join(first, second, os.WriteFile(d.Path, []byte(d.Text+"int mine;\n"), 0o600)); err != nil {
		t.Fatal(err)
	}
	_, err := save(folder, "int third;\n")
	if text, _ := os.ReadFile(d.Path); !errors.Is(err, witnesses.ErrOccupied) || !strings.Contains(string(text), "mine") {
		t.Errorf("got %v, and the file holds %q", err, text)
	}
}

func TestRawTestsRoundTrip(t *testing.T) {
	roundTrips := func(data []byte, limit uint8) bool {
		raw := Raw(limit) + 1
		values := raw.Input(data).Spelled().Values
		got, whole := raw.Bytes(values)
		_, wholeIfCut := raw.Bytes(values[:len(values)-1])
		return whole && !wholeIfCut && bytes.Equal(got, data[:min(len(data), int(raw))])
	}
	if err := quick.Check(roundTrips, &quick.Config{Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

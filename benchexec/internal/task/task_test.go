package task

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"seltzer/llvmpass"
)

// folder writes files into a new folder whose name holds a pattern's special characters.
func folder(t *testing.T, files map[string]string) string {
	t.Helper()
	root := filepath.Join(t.TempDir(), "it's [a] *folder* é")
	for name, text := range files {
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func within(root string, names ...string) []string {
	var paths []string
	for _, name := range names {
		paths = append(paths, filepath.Join(root, name))
	}
	return paths
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

func TestDefinitions(t *testing.T) {
	const accented = "# café\nformat_version: '2.0'\ninput_files: é.c\noptions:\n  data_model: ILP32\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(accented)
	for name, test := range map[string]struct {
		text  string
		model llvmpass.DataModel
		files []string
	}{
		"0.1":            {"format_version: '0.1'\ninput_files: a.c", llvmpass.LP64, []string{"a.c"}},
		"1.0 as number":  {"format_version: 1.0\ninput_files: ['a.c']", llvmpass.LP64, []string{"a.c"}},
		"2.0":            {"format_version: '2.0'\ninput_files: a.c\noptions: {language: c, data_model: ilp32}", llvmpass.ILP32, []string{"a.c"}},
		"2.1":            {"format_version: '2.1'\ninput_files: a.c\nadditional_information: {x: 1}\nproperties:", llvmpass.LP64, []string{"a.c"}},
		"patterns":       {"format_version: '2.0'\ninput_files: [b.i, '[!ét].*']", llvmpass.LP64, []string{"b.i", "a.c"}},
		"backslash":      {"format_version: '2.0'\ninput_files: sub\\d.c", llvmpass.LP64, []string{"sub/d.c"}},
		"alias":          {"format_version: '2.0'\nx: &files [a.c]\ninput_files: *files", llvmpass.LP64, []string{"a.c"}},
		"BOM and CRLF":   {"\ufeff" + strings.ReplaceAll(accented, "\n", "\r\n"), llvmpass.ILP32, []string{"é.c"}},
		"no-break space": {strings.ReplaceAll(accented, " ", "\u00a0"), llvmpass.ILP32, []string{"é.c"}},
		"Shift JIS":      {"# \x93\xfa\x96\x7b\nformat_version: '2.0'\ninput_files: a.c", llvmpass.LP64, []string{"a.c"}},
		"UTF-16":         {utf16, llvmpass.ILP32, []string{"é.c"}},
		"Latin-1":        {strings.Replace(accented, "café", "caf\xe9", 1), llvmpass.ILP32, []string{"é.c"}},
	} {
		t.Run(name, func(t *testing.T) {
			root := folder(t, map[string]string{"t.yml": test.text, "a.c": "", "a.h": "", "b.i": "", "é.c": "", "sub/d.c": ""})
			task, err := Load(filepath.Join(root, "t.yml"))
			if err != nil {
				t.Fatal(err)
			}
			if task.DataModel != test.model || !slices.Equal(task.Files, within(root, test.files...)) {
				t.Errorf("got %+v, want %v and %v", task, test.model, test.files)
			}
		})
	}
}

func TestBadDefinitions(t *testing.T) {
	const head = "format_version: '2.0'\n"
	laughs := head + "a: &a [x, x, x, x, x, x, x, x, x]\n"
	for name := 'b'; name < 'k'; name++ {
		laughs += string(name) + ": &" + string(name) + " [" + strings.Repeat("*"+string(name-1)+", ", 9) + "]\n"
	}
	for _, test := range []struct{ text, cause string }{
		{"", "not a task definition"},
		{"- a.c", "not a task definition"},
		{"a: [", "not valid YAML"},
		{"input_files: a.c", "format_version is missing"},
		{"format_version: '9.0'\ninput_files: a.c", `unknown format_version "9.0"`},
		{head, "names no C file"},
		{head + "input_files: gone.c", `"gone.c" not found (paths are relative`},
		{head + "input_files: \xe9.c", "is not in UTF-8"},
		{"a\x00:\x00", "UTF-16 without a byte order mark"},
		{head + "input_files: t.yml", "not a C file"},
		{head + "input_files: {a: b}", "line 2: input_files must be"},
		{head + "input_files: a.c\ninput_files: a.c", "already defined"},
		{head + "input_files: a.c\nproperties: x.prp", "line 3 has the wrong kind of value"},
		{head + "input_files: a.c\noptions: {language: Java}", "only C"},
		{head + "input_files: a.c\noptions: {data_model: LLP64}", "LLP64"},
		{head + "input_files: a.c\noptions:\n  data_model:", "line 4"},
		{head + "input_files: a.c\noptions:\ndata_model: ILP32", "under options"},
		{head + "options:\n\tlanguage: C", "not tabs"},
		{laughs, "limit of 20000 YAML nodes"},
		{head + "a: &a [*a]", "limit of 32 levels"},
		{head + "a: " + strings.Repeat("[", 100) + strings.Repeat("]", 100), "limit of 32 levels"},
		{head + strings.Repeat("#", maxDefinitionBytes), "limit"},
	} {
		path := filepath.Join(folder(t, map[string]string{"t.yml": test.text, "a.c": ""}), "t.yml")
		_, err := Load(path)
		wantError(t, err, path, test.cause)
	}
}

func TestBareFiles(t *testing.T) {
	root := folder(t, map[string]string{"a.c": "", "b.i": "", "t.yml": "", "s.set": "", "p.py": ""})
	task, err := Load(within(root, "a.c", "b.i", "a.c")...)
	if err != nil || task.DataModel != llvmpass.LP64 || !slices.Equal(task.Files, within(root, "a.c", "b.i")) {
		t.Errorf("got %+v, %v", task, err)
	}
	for cause, names := range map[string][]string{
		"no program": nil, "not found": {"gone.c"}, "folder": {"."}, "not a C file": {"p.py"},
		"seltzer sweep": {"s.set"}, "the only file": {"a.c", "t.yml"},
	} {
		_, err := Load(within(root, names...)...)
		wantError(t, err, cause)
	}
}

func TestListedProperties(t *testing.T) {
	root := folder(t, map[string]string{
		"t.yml":   "format_version: '1.0'\ninput_files: a.c\nproperties:\n- property_file: gone.prp\n- property_file: old.prp",
		"old.prp": "# caf\xe9\r\nCOVER( init(main()), FQL(COVER EDGES(@CALL(__VERIFIER_error))) )",
		"a.c":     "",
	})
	task, err := Load(filepath.Join(root, "t.yml"))
	if err != nil {
		t.Fatal(err)
	}
	branches, _ := LoadProperty("branches")
	named, _ := LoadProperty("error")
	if task.Has(branches) || !task.Has(named) {
		t.Errorf("has branches: %v, has error: %v", task.Has(branches), task.Has(named))
	}
	if got := task.Adapt(named).ErrorFunction; got != "__VERIFIER_error" {
		t.Errorf("the name error stands for %s, not for the task's function", got)
	}
	named.Path = "explicit.prp"
	if got := task.Adapt(named); got != named {
		t.Errorf("a property from a file became %+v", got)
	}
}

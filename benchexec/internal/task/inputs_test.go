package task

import (
	"bytes"
	"fmt"
	"math/rand"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/quick"
)

func saved(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// asPeopleSave returns ASCII text clean, from Windows, and in UTF-16.
func asPeopleSave(text string) []string {
	return []string{text, "\uFEFF" + strings.ReplaceAll(text, "\n", " \r\n"), "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00"}
}

func TestDictionaryHasTheSameWordsHoweverItIsSaved(t *testing.T) {
	want := [][]byte{[]byte("if"), []byte(`a"b\ #`), {0, 0xff}, []byte("x=y")}
	for _, text := range asPeopleSave("# words\n\n\"if\"\nquote@2 = \"a\\\"b\\\\ #\"\n\tbytes=\"\\x00\\xFf\"\n\"x=y\"") {
		if got, err := ReadDictionary(saved(t, "a.dict", text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	for text, cause := range map[string]string{"\"a\"\nif": "a.dict:2", `"\n"`: "escape", `"\x4"`: "escape", `"a\"`: "escape", "“a”": "straight", "# none": "no words"} {
		if _, err := ReadDictionary(saved(t, "a.dict", text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}

func TestAnyWordCanBeSpelled(t *testing.T) {
	roundTrips := func(word []byte) bool {
		line := `name="`
		for _, char := range word {
			line += fmt.Sprintf(`\x%02x`, char)
		}
		got, err := parseWord(line + `"`)
		return err == nil && bytes.Equal(got, word)
	}
	if err := quick.Check(roundTrips, &quick.Config{Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

func TestCommandsGiveEachFileOnlyTheFlagsOfItsMeaning(t *testing.T) {
	const database = `[
{"directory": "/p/build", "file": "../a.c", "command": "cc -O2 -I ../inc '-DNAME=\"a b\"' -o -Dout -Xclang -load -Xclang x.so -fplugin=x.so -std=c99 -c ../a.c"},
{"directory": "/p", "file": "/p/b.c", "arguments": ["cc", "-isystem", "sys", "-funsigned-char", "-MF", "b.d", "b.c"]},
{"directory": "/p", "file": "b.c", "arguments": ["cc", "-DSECOND", "b.c"]},
{"directory": "/p", "file": "c.cpp", "arguments": ["c++", "c.cpp"]}
]`
	first := []string{"-O2", "-I/p/inc", `-DNAME="a b"`, "-std=c99"}
	want := map[string][]string{"/p/a.c": first, "/p/b.c": {"-isystem/p/sys", "-funsigned-char"}, "harness.c": first}
	for _, text := range asPeopleSave(database) {
		commands, err := ReadCommands(filepath.Dir(saved(t, "compile_commands.json", text)))
		if err != nil {
			t.Fatal(err)
		}
		sorted, err := commands.FlagsOf([]string{"harness.c", "/p/a.c", "/p/b.c"})
		got := map[string][]string{}
		for file, flags := range sorted {
			got[file] = flags.Used
		}
		if err != nil || !reflect.DeepEqual(got, want) || !slices.Equal(commands.Files, []string{"/p/a.c", "/p/b.c"}) {
			t.Errorf("got %q for %q, %v", got, commands.Files, err)
		}
		if _, err := commands.FlagsOf([]string{"other.c"}); err == nil {
			t.Error("a file of another project got flags")
		}
	}
	for text, cause := range map[string]string{"[\n{},]": "json:2", "{}": "list of objects", "[{}]": "entry 1", `[{"file": "a.c", "command": "cc '"}]`: "words"} {
		if _, err := ReadCommands(saved(t, "c.json", text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}

package endtoend

import (
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"seltzer/benchexec/internal/job"
)

func TestBadInputIsNamedAndLeavesNoSuite(t *testing.T) {
	w := newWorkspace(t)
	w.env = append(w.env, "SELTZER_TOKEN=")
	w.write("a.c", "int main(void) { return 0; }\n")
	w.write("library.c", "int f(void) { return 0; }\n")
	w.write("t.yml", "format_version: '2.0'\ninput_files: gone.c\n")
	w.write("end.prp", "CHECK( init(main()), LTL(F end) )\n")
	for line, phrase := range map[string]string{
		"":                                  "COMMANDS",
		"fly":                               `unknown command "fly"`,
		"a.c":                               "try: seltzer run a.c",
		"--seed 1 run a.c":                  "flags follow the command",
		"run":                               "no program given",
		"run gone.c":                        "gone.c: file not found",
		"run t.yml":                         `t.yml: input file "gone.c" not found`,
		"run library.c":                     "main",
		"run a.c --property end.prp":        "F end",
		"run a.c --time-limt 5s":            "the nearest is --time-limit",
		"run a.c --time-limit":              "needs a value",
		"run a.c --time-limit 0":            "such as 500ms",
		"run a.c --memory-limit 2":          "give a unit",
		"run a.c --data-model LLP64":        "ILP32",
		"run a.c --strategy paper,luck":     `unknown strategy "luck"`,
		"run a.c --jobs 0":                  "--jobs is 0",
		"run a.c --fill-byte 1":             "0 or 85",
		"run a.c --z3 ./gone":               "./gone not found",
		"run a.c --clang ./gone":            "./gone",
		"run a.c --resume gone.zip":         "gone.zip",
		"run a.c --resume a.c":              "not a usable test suite",
		"run a.c --client 127.0.0.1:1":      "SELTZER_TOKEN",
		"--input_file a.c --test_type pdf":  "give testcomp",
		"--input_file a.c --max_seconds -1": "above zero",
		"completion":                        "bash, zsh or fish",
	} {
		w.start(strings.Fields(line)...).expect(2, phrase)
	}
	if len(w.testFiles()) > 0 {
		t.Error("a refused run wrote tests")
	}
	w.wantNoScratch()
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	w := newWorkspace(t)
	w.start("--version").expect(0, job.Version)
	_, list, _ := strings.Cut(w.start("--help").expect(0, "   run "), "COMMANDS:")
	for _, command := range regexp.MustCompile(`(?m)^   ([a-z]+) `).FindAllStringSubmatch(list, -1) {
		name := command[1]
		if name == "cc" { // Its flags are clang's, this one too.
			w.start("help", name).expect(0, "seltzer cc")
			continue
		}
		if help := w.start(name, "--help").expect(0, "Example", "seltzer "+name); strings.Contains(help, "input_file") {
			t.Errorf("the help of %s shows Fizzer's options", name)
		}
		w.start("help", name).expect(0, "seltzer "+name)
	}
}

func TestBashCompletes(t *testing.T) {
	w := newWorkspace(t)
	const script = `source <("$0" completion bash); COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _seltzer; echo "${COMPREPLY[@]}"`
	for typed, want := range map[string]string{"doc": "doctor", "run a.c --time": "--time-limit", "run --data-model I": "ILP32", "run a.": ""} {
		words := append([]string{"-c", script, binary, "seltzer"}, strings.Fields(typed)...)
		if got := w.launch("bash", words...).expect(0); strings.TrimSpace(got) != want {
			t.Errorf("%q completes to %q, want %q", typed, got, want)
		}
	}
}

func TestDoctorTellsOptionalFromRequired(t *testing.T) {
	w := newWorkspace(t)
	w.start("doctor", "--z3", "./gone").expect(0, "optional z3", "ok       LP64", "ok       ILP32")
	w.start("doctor", "--clang", "./gone").expect(1, "MISSING  clang")
}

func TestOnlyATerminalGetsALiveLine(t *testing.T) {
	w := newWorkspace(t)
	w.env = append(w.env, "TERM=xterm", "SELTZER="+binary, "TASK="+example("quickstart.yml"))
	const command = `"$SELTZER" run "$TASK" ` + ample
	w.launch("script", "--quiet", "--return", "--command", command, "/dev/null").expect(0, "\r\x1b[K", "executions/s", "(100.0%)")
	if output := w.launch("sh", "-c", command).expect(0, "(100.0%)", "test-suite.zip"); strings.ContainsAny(output, "\r\x1b") {
		t.Errorf("a pipe got control characters: %q", output)
	}
}

func TestInstalledBinaryNeedsNoClone(t *testing.T) {
	w := newWorkspace(t)
	text, err := os.ReadFile(example("quickstart.c"))
	check(t, err)
	const hideClone = `mount -t tmpfs tmpfs "$0" && exec "$@"`
	w.launch("unshare", "--map-root-user", "--mount", "sh", "-c", hideClone, root,
		binary, "run", w.write("date.c", string(text)), ample).expect(0, "(100.0%)")
}

func TestJSONLineRepeatsTheStats(t *testing.T) {
	w := newWorkspace(t)
	line := w.start("run", example("quickstart.yml"), ample, "--quiet", "--json").expect(0)
	printed, err := job.ReadStats(w.write("line.json", line))
	check(t, err)
	saved := w.stats()
	saved.Coverage = nil
	if !reflect.DeepEqual(printed, saved) || strings.Count(line, "\n") != 1 {
		t.Errorf("printed %s, but saved %+v", line, saved)
	}
}

// TestImportRules holds the rules of docs/architecture.md. Tests may import what they like.
func TestImportRules(t *testing.T) {
	t.Parallel()
	const formats = `gopkg\.in/yaml|encoding/xml|github\.com/beevik/etree`
	for packages, forbidden := range map[string]string{
		"./fuzz/...": `seltzer/(benchexec|llvmpass|witnesses|lib32|lib64)|github\.com/urfave|flag$|` + formats,
		"./fuzz/system/disk ./fuzz/system/textfile": `seltzer/(fuzz$|fuzz/[^s])`,
		"./llvmpass/...":  `seltzer/(benchexec|witnesses|fuzz$)`,
		"./witnesses/...": `seltzer/(benchexec|llvmpass|fuzz$|fuzz/target)|os/exec`,
		"./lib32 ./lib64": `seltzer/[^l]|seltzer/llvmpass`,
	} {
		list := exec.Command("go", append([]string{"list", "-deps"}, strings.Fields(packages)...)...)
		list.Dir = root
		imports, err := list.Output()
		check(t, err)
		if found := regexp.MustCompile(`(?m)^(`+forbidden+`).*`).FindAll(imports, -1); found != nil {
			t.Errorf("%s imports %s", packages, found)
		}
	}
}

func TestTheDataModelsIncludeNothingFromAbove(t *testing.T) {
	t.Parallel()
	headers, _ := filepath.Glob(filepath.Join(root, "lib??/machine/*"))
	if len(headers) < 2 {
		t.Fatalf("the headers are %v", headers)
	}
	for _, header := range headers {
		text, err := os.ReadFile(header)
		if check(t, err); strings.Contains(string(text), `#include "`) {
			t.Errorf("%s includes a file of the project", header)
		}
	}
}

package sweep

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"seltzer/benchexec/internal/task"
)

// resultDoctype is that of the results of BenchExec 3.
const resultDoctype = `DOCTYPE result PUBLIC "+//IDN sosy-lab.org//DTD BenchExec result 3.0//EN" "https://www.sosy-lab.org/benchexec/result-3.0.dtd"`

// toolModule is one that table-generator always finds. It needs none to read these files.
const toolModule = "benchexec.tools.dummy"

// generatorName is what BenchExec's format calls the program that wrote a file.
const generatorName = "Seltzer sweep"

// propertyFiles has the names that sv-benchmarks gives the properties.
var propertyFiles = map[task.Kind]string{
	task.CoverBranches: "coverage-branches", task.CoverError: "coverage-error-call", task.CoverConditions: "coverage-conditions",
	task.CoverStatements: "coverage-statements", task.UnreachCall: "unreach-call", task.MemorySafety: "valid-memsafety", task.NoOverflow: "no-overflow",
	task.MemoryCleanup: "valid-memcleanup",
}

// export writes the rows that have ended in BenchExec's format, a file for each seed.
func (r *Results) export(dir string) error {
	for _, seed := range r.Seeds() {
		path := filepath.Join(dir, fmt.Sprintf("sweep.results.seed%d.xml", seed))
		isOurs := func(content []byte) bool { return bytes.Contains(content, []byte(`generator="`+generatorName+`"`)) }
		if err := checkReplaceable(path, isOurs); err != nil {
			return err
		}
		text, err := r.document(dir, seed).WriteToBytes()
		if err == nil {
			err = writeFile(path, text)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func element(parent *etree.Element, tag string, attributes ...string) *etree.Element {
	child := parent.CreateElement(tag)
	for pair := range slices.Chunk(attributes, 2) {
		if pair[1] != "" {
			child.CreateAttr(pair[0], pair[1])
		}
	}
	return child
}

func (r *Results) document(dir string, seed uint64) *etree.Document {
	s, document := r.Settings, etree.NewDocument()
	document.WriteSettings.CanonicalAttrVal = true
	document.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	document.CreateDirective(resultDoctype)
	options := []string{fmt.Sprint("--seed=", seed)}
	for _, name := range slices.Sorted(maps.Keys(s.Flags)) {
		for _, value := range s.Flags[name] {
			options = append(options, "--"+name+"="+value)
		}
	}
	root := element(&document.Element, "result", "benchmarkname", filepath.Base(dir), "name", fmt.Sprint(filepath.Base(dir), ".seed", seed),
		"date", r.Started.Format("2006-01-02 15:04:05 MST"), "starttime", r.Started.Format("2006-01-02T15:04:05-07:00"),
		"tool", cmp.Or(s.Tool, "Seltzer"), "toolmodule", toolModule, "generator", generatorName)
	if s.Tool == "" {
		root.CreateAttr("version", s.Seltzer+" "+s.Build)
		root.CreateAttr("options", strings.Join(options, " "))
		root.CreateAttr("timelimit", fmt.Sprintf("%gs", s.TimeLimitSeconds))
		root.CreateAttr("memlimit", fmt.Sprintf("%dB", s.MemoryLimitBytes))
	}
	element(root, "columns")
	for _, m := range r.Machines {
		system := element(root, "systeminfo", "hostname", m.Host)
		element(system, "os", "name", m.System)
		element(system, "cpu", "model", m.CPU, "cores", strconv.Itoa(m.Cores))
		element(system, "ram", "size", fmt.Sprintf("%dB", m.MemoryBytes))
		environment := element(system, "environment")
		element(environment, "var", "name", "clang").SetText(m.Clang)
		element(environment, "var", "name", "solver").SetText(m.Solver)
	}
	kind, _, _ := strings.Cut(s.Property, " ")
	property := cmp.Or(propertyFiles[task.Kind(kind)], kind)
	for i := range r.Tasks {
		if t := &r.Tasks[i]; t.Seed == seed && t.Status != Pending {
			name, _ := filepath.Rel(dir, t.Path)
			log := url.URL{Path: filepath.Join(t.Folder, logFile)}
			t.fill(element(root, "run", "name", name, "properties", property, "logfile", log.String()), s.Tool == "")
		}
	}
	document.Indent(1)
	return document
}

// statusWords has what BenchExec would call each status.
var statusWords = map[Status]string{
	Done: "done", Timeout: "TIMEOUT", BadTask: "ERROR (bad task)", Failed: "ERROR (failed)", Unchecked: "ERROR (unchecked)",
}

func (t *Task) fill(run *etree.Element, wasMeasured bool) {
	// table-generator puts values into its pages as they are.
	column := func(title, value string) *etree.Element {
		return element(run, "column", "title", title, "value", html.EscapeString(value))
	}
	category := "error"
	if t.Status == Done {
		category = "missing" // as for any result that no verdict is expected of
	}
	column("status", statusWords[t.Status])
	column("category", category).CreateAttr("hidden", "true")
	if wasMeasured {
		column("cputime", fmt.Sprintf("%.3fs", t.CPUSeconds))
		column("walltime", fmt.Sprintf("%.3fs", t.WallSeconds))
		column("memory", fmt.Sprintf("%dB", t.MemoryBytes))
		column("stop_reason", cmp.Or(t.StopReason, "-"))
	}
	column(scoreColumn, strconv.FormatFloat(t.Score, 'f', 6, 64))
	column("goals_covered", strconv.Itoa(t.GoalsCovered))
	column("goals_total", strconv.Itoa(t.GoalsTotal))
	column("tests", strconv.Itoa(t.Tests))
	column(groupColumn, t.Category)
	column("host", cmp.Or(t.Host, "-")).CreateAttr("hidden", "true")
}

// BenchExec keeps the titles score and category for its verdicts.
const (
	scoreColumn = "test_score"
	groupColumn = "task_category"
)

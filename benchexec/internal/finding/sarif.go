package finding

import (
	"cmp"
	"encoding/json"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
)

type object = map[string]any

const sarifHelp = "The result's property `test` names a file in the output folder. `seltzer replay` on that file shows the fault again."

// SARIF returns the findings as a log in SARIF 2.1.0, which code scanning reads. That wants a location
// for each, so one without a place is put at the start of the program's main file.
func SARIF(findings []Finding, version, mainFile string) ([]byte, error) {
	var listed []Kind
	rules, results := []object{}, []object{}
	for _, found := range findings {
		if !slices.Contains(listed, found.Kind) {
			listed, rules = append(listed, found.Kind), append(rules, found.Kind.rule())
		}
		place := found.Place
		place.File = cmp.Or(place.File, mainFile)
		result := object{
			"ruleId": found.Kind.ID(), "ruleIndex": slices.Index(listed, found.Kind), "level": "error",
			"message":    object{"text": plainMessage.Replace(found.Message())},
			"locations":  []object{place.location()},
			"properties": object{"test": found.Test},
		}
		if len(found.Stack) > 0 {
			var frames []object
			for _, frame := range append([]Place{place}, found.Stack...) {
				frames = append(frames, object{"location": frame.location()})
			}
			result["stacks"] = []object{{"frames": frames}}
		}
		if found.Fingerprint != "" {
			result["partialFingerprints"] = object{"seltzer/v1": found.Fingerprint}
		}
		if found.Known {
			result["suppressions"] = []object{{"kind": "external", "status": "accepted"}}
		}
		results = append(results, result)
	}
	tool := object{"driver": object{"name": "Seltzer", "version": version, "rules": rules}}
	return json.MarshalIndent(struct {
		Version string   `json:"version"`
		Schema  string   `json:"$schema"`
		Tool    object   `json:"properties"`
		Runs    []object `json:"runs"`
	}{"2.1.0", sarifSchema, object{"producer": "Seltzer"}, []object{{"tool": tool, "results": results}}}, "", "  ")
}

const sarifSchema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"

// plainMessage keeps the program's text from being read as a placeholder or a link.
var plainMessage = strings.NewReplacer("{", "{{", "}", "}}", "](", `\](`)

func (k Kind) rule() object {
	return object{
		"id": k.ID(), "shortDescription": object{"text": k},
		"fullDescription": object{"text": cmp.Or(kinds[k].meaning, string(k))}, "help": object{"text": sarifHelp},
	}
}

// location names a file from the working directory if it lies there, since code scanning takes that for the repository.
func (p Place) location() object {
	address := url.URL{Path: Namer(nil)(p.File)}
	if filepath.IsAbs(address.Path) {
		address.Scheme = "file"
	}
	region := object{"startLine": max(p.Line, 1)}
	if p.Column > 0 {
		region["startColumn"] = p.Column
	}
	location := object{"physicalLocation": object{"artifactLocation": object{"uri": address.String()}, "region": region}}
	if p.Function != "" {
		location["logicalLocations"] = []object{{"name": p.Function, "kind": "function"}}
	}
	return location
}

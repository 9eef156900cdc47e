package finding

import (
	"encoding/json"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
)

type object = map[string]any

// SARIF returns the findings as a log in SARIF 2.1.0, which code scanning reads.
func SARIF(findings []Finding, version string) ([]byte, error) {
	var kinds []Kind
	rules, results := []object{}, []object{}
	for _, found := range findings {
		id := strings.ReplaceAll(string(found.Kind), " ", "-")
		if !slices.Contains(kinds, found.Kind) {
			kinds, rules = append(kinds, found.Kind), append(rules, object{"id": id, "shortDescription": object{"text": found.Kind}})
		}
		result := object{
			"ruleId": id, "ruleIndex": slices.Index(kinds, found.Kind), "level": "error",
			"message":    object{"text": plainMessage.Replace(found.Message())},
			"properties": object{"test": found.Test},
		}
		if found.File != "" {
			result["locations"] = []object{found.location()}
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

func (p Place) location() object {
	address := url.URL{Path: filepath.Clean(p.File)}
	if filepath.IsAbs(p.File) {
		address.Scheme = "file"
	}
	physical := object{"artifactLocation": object{"uri": address.String()}}
	if region := (object{"startLine": p.Line}); p.Line > 0 {
		if physical["region"] = region; p.Column > 0 {
			region["startColumn"] = p.Column
		}
	}
	return object{"physicalLocation": physical, "logicalLocations": []object{{"name": p.Function, "kind": "function"}}}
}

package report

import (
	"cmp"
	"slices"
	"strings"
)

// blockLines is the size of the blocks that the browser lays out only when they scroll into view,
// which keeps a program of 100,000 lines quick to open. style.css assumes the same size.
const blockLines = 200

// A listing is a source file with its branches.
type listing struct {
	Path   string
	Blocks [][]line
}

type line struct {
	Text     string
	Number   int
	Branches []*branch
	// Findings has the kind of each finding on the line, by its index.
	Findings map[int]string
}

// Outcome tells whether the line's branches are all covered, all missed or mixed. A finding shows as a miss does.
func (l line) Outcome() string {
	covered := slices.ContainsFunc(l.Branches, func(b *branch) bool { return b.Covered })
	missed := slices.ContainsFunc(l.Branches, func(b *branch) bool { return !b.Covered })
	switch {
	case len(l.Findings) > 0:
		return "missed"
	case covered && missed:
		return "mixed"
	case covered:
		return "covered"
	default:
		return "missed"
	}
}

// listSources puts each branch on its line, and records in the branch that it has one.
func listSources(sources []Source, branches []*branch, findings []Finding) []listing {
	byFile := map[string][]*branch{}
	for _, b := range branches {
		byFile[b.File] = append(byFile[b.File], b)
	}
	listings := make([]listing, len(sources))
	for i, source := range sources {
		var lines []line
		for text := range strings.Lines(source.Text) {
			lines = append(lines, line{Text: strings.TrimRight(text, "\r\n"), Number: len(lines) + 1})
		}
		own := byFile[source.Path]
		slices.SortStableFunc(own, func(a, b *branch) int { return cmp.Compare(a.column, b.column) })
		for _, b := range own {
			if b.Line >= 1 && b.Line <= len(lines) {
				b.Marked = true
				lines[b.Line-1].Branches = append(lines[b.Line-1].Branches, b)
			}
		}
		for index, found := range findings {
			if found.File == source.Path && found.Line >= 1 && found.Line <= len(lines) {
				marked := &lines[found.Line-1]
				if marked.Findings == nil {
					marked.Findings = map[int]string{}
				}
				marked.Findings[index] = string(found.Kind)
			}
		}
		listings[i] = listing{source.Path, slices.Collect(slices.Chunk(lines, blockLines))}
	}
	return listings
}

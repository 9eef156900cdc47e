package tree

import (
	"math"

	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/trace"
)

// CoveredSites says for each site whether runs have covered every execution ID that is known of it.
// The slice belongs to the tree, and ends with the last site that a run has evaluated.
func (t *Tree) CoveredSites() []bool { return t.coveredSites }

// countUncovered adds to the number of uncovered execution IDs of a site.
func (t *Tree) countUncovered(site uint32, change int32) {
	for int(site) >= len(t.uncovered) {
		t.uncovered, t.coveredSites = append(t.uncovered, 0), append(t.coveredSites, false)
	}
	t.uncovered[site] += change
	t.coveredSites[site] = t.uncovered[site] == 0
}

// Glance maps a run whose trace was thinned out by a filter with the given path. It reports whether the
// run can matter to the tree, which must then be given its whole trace. Any other run only improves
// the nodes on the path, and marks the edge by which it leaves that.
func (t *Tree) Glance(result *trace.Result, path []uint64, level search.Level) (matters bool) {
	records, whole := result.Trace, 0
	for whole < len(records) && whole < len(path) && records[whole].Key() == path[whole] {
		whole++
	}
	a := addition{Tree: t, Result: result, level: level}
	result.Trace = records[:min(whole+1, len(records))]
	last, known, _ := a.follow()
	result.Trace = records
	for i := t.index.skipCovered(records, max(known-1, 0)); i < len(records) && !matters; i = t.index.skipCovered(records, i+1) {
		matters = t.wouldMatter(&records[i], i >= known)
	}
	if !matters && last != None {
		// Whether the run went on from there is not known. If it did not, Expand will find out.
		if n, side := t.Node(last), a.side(known-1); n.Labels[side] == NotVisited {
			n.Labels[side] = Deferred
			a.hold(&n.next[side])
			t.updateClosed(last)
		}
	}
	t.inputs.assign(&a.stored, noInput)
	return matters
}

// wouldMatter is addition.matters without its changes to the tree.
func (t *Tree) wouldMatter(record *trace.Record, offTree bool) bool {
	s := t.index.find(keyOf(record.ID))
	if !s.used {
		return true
	}
	l := &t.Locations[s.location]
	return l.witnesses[record.Flags&trace.True] == noInput || math.Abs(record.Value()) < l.nearest ||
		offTree && l.paths < pathsPerLocation
}

package mutate

import (
	"slices"
	"testing"

	"seltzer/fuzz/trace"
)

func TestNewCodeIsExaminedFirstHoweverManyEntriesFollowIt(t *testing.T) {
	var x examinations
	pioneer := &entry{firsts: make([]trace.Record, 1), uses: 1}
	x.add(pioneer)
	var newest *entry
	for range 3 * mostUnexamined {
		newest = &entry{uses: 1}
		x.add(newest)
	}
	if len(x.others) > mostUnexamined {
		t.Errorf("%d entries wait", len(x.others))
	}
	if x.next() != pioneer || x.next() != newest {
		t.Error("want the entry with new code, and then the newest")
	}
}

func TestTheLeastTriedComparisonsGoFirst(t *testing.T) {
	x := examinations{attempts: []uint32{0, 9, 0, 0, 4, 7}}
	comparisons := []trace.Record{{ID: trace.ID{Site: 0}}, {ID: trace.ID{Site: 2}, Flags: trace.True}, {ID: trace.ID{Site: 1}}}
	want := []trace.Record{comparisons[2], comparisons[1], comparisons[0]}
	if x.sortByAttempts(comparisons); !slices.Equal(comparisons, want) {
		t.Errorf("got %+v", comparisons)
	}
}

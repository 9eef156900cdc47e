package finding

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyWhatIsAcceptedIsKnown(t *testing.T) {
	at := func(fingerprint, doubt string) Finding {
		return Finding{Kind: NullDereference, Place: Place{File: "a.c", Line: 1}, Fingerprint: fingerprint, Doubt: doubt}
	}
	for name, c := range map[string]struct {
		stored Record
		found  Finding
		want   bool
	}{
		"the same":            {Record{Finding: at("1", "")}, at("1", ""), true},
		"fixed":               {Record{Finding: at("1", ""), Fixed: true}, at("1", ""), false},
		"a doubt, now sure":   {Record{Finding: at("1", "null")}, at("1", ""), false},
		"still a doubt":       {Record{Finding: at("1", "null")}, at("1", "null"), true},
		"unplaced":            {Record{Finding: Finding{Kind: Abort}}, Finding{Kind: Abort}, true},
		"unplaced, and other": {Record{Finding: Finding{Kind: Abort}}, Finding{Kind: InvalidAccess}, false},
	} {
		folder := t.TempDir()
		text, err := c.stored.Text(folder)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(folder, "seltzer-1.json"), text, 0o600))
		known, err := ReadKnown(folder)
		if check(t, err); c.found.IsAmong(known) != c.want {
			t.Errorf("%s: known is %v, want %v", name, !c.want, c.want)
		}
	}
}

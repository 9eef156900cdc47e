package calls

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	// A test with more checks than this leaves out those of zeros, and of what the call has not changed.
	fewChecks  = 12
	mostChecks = 80
)

// Checked is a test with what follows its call.
type Checked struct {
	*Test
	// Purpose is its comment.
	Purpose string
	// Returns is false if the call crashes or does not end.
	Returns          bool
	Checks, Cleanups []string
}

// probeLine is strict, since the program under test can write such lines too.
var probeLine = regexp.MustCompile(`^(\d{1,9})\t([abrc])\t(\w)\t([\pL\w.\[\]>()&+ -]*)\t([\pL\w.\[\]>()&+ -]*)\n$`)

type sighting struct{ phase, kind, path, value string }

// Read takes the output of the probe, and returns its tests in their order.
func (p *Probe) Read(output string) []*Checked {
	seen := make([][]sighting, len(p.tests))
	for line := range strings.Lines(output) {
		if match := probeLine.FindStringSubmatch(line); match != nil {
			if number, _ := strconv.Atoi(match[1]); number < len(seen) {
				seen[number] = append(seen[number], sighting{match[2], match[3], match[4], match[5]})
			}
		}
	}
	var all []*Checked
	for i, test := range p.tests {
		checked := &Checked{Test: test, Returns: slices.ContainsFunc(seen[i], func(s sighting) bool { return s.kind == "d" })}
		if checked.Cleanups = test.cleanupsOf(seen[i]); checked.Returns {
			checked.Checks = p.checksOf(seen[i])
		}
		all = append(all, checked)
	}
	return all
}

func (p *Probe) checksOf(seen []sighting) []string {
	before := map[sighting]bool{}
	var all, telling []string
	for _, s := range seen {
		phase := s.phase
		if s.phase = ""; phase == "b" {
			before[s] = true
			continue
		}
		check := p.spellCheck(s)
		if phase == "c" || check == "" {
			continue
		}
		isZero := s.kind == "n" || s.kind == "i" && strings.HasSuffix(s.value, " 0") || s.kind == "r" && s.value == "0"
		isInner := strings.ContainsAny(s.path, ".>[")
		if all = append(all, check); s.kind == "v" || !before[s] && (!isZero || !isInner || phase == "a" && hasPath(before, s.path)) {
			telling = append(telling, check)
		}
	}
	if len(all) > fewChecks {
		// The result is shown last, and matters most.
		first := slices.IndexFunc(telling, func(check string) bool { return strings.Contains(check, "(result") })
		all = slices.Concat(telling[:min(max(first, 0), mostChecks/2)], telling[max(first, 0):])
	}
	return withoutIdleGuards(all[:min(len(all), mostChecks)])
}

func hasPath(seen map[sighting]bool, path string) bool {
	for s := range seen {
		if s.path == path {
			return true
		}
	}
	return false
}

// withoutIdleGuards drops each check that a pointer is not null where that tells nothing: those for strings do it themselves,
// and what the steps have made is known to be there.
func withoutIdleGuards(checks []string) (kept []string) {
	for i, check := range checks {
		path, isGuard := strings.CutPrefix(strings.TrimSuffix(check, ");"), "REQUIRE(")
		isNeeded := slices.ContainsFunc(checks[i+1:], func(later string) bool {
			return !strings.HasPrefix(later, "REQUIRE(") && (strings.Contains(later, "("+path+"->") || strings.Contains(later, "("+path+"["))
		})
		isLast := !slices.ContainsFunc(checks[i+1:], func(later string) bool { return strings.Contains(later, "("+path+",") })
		if !isGuard || isNeeded && (strings.ContainsAny(path, ".>[") || path == "result") || isLast && path == "result" {
			kept = append(kept, check)
		}
	}
	return kept
}

func (p *Probe) spellCheck(s sighting) string {
	data, _ := hex.DecodeString(s.value)
	switch s.kind {
	case "n":
		return "EXPECT_POINTER(" + s.path + ", NULL);"
	case "p":
		return "EXPECT_POINTER(" + s.path + ", " + s.value + ");"
	case "v":
		return "REQUIRE(" + s.path + ");"
	case "s":
		return "EXPECT_STRING(" + s.path + ", " + Quote(string(data)) + ");"
	case "b":
		// Of a long run of zeros, the first says as much.
		data = data[:min(len(strings.TrimRight(string(data), "\x00"))+1, len(data))]
		return fmt.Sprintf("EXPECT_BYTES(%s, %s, %d);", s.path, Quote(string(data)), len(data))
	case "r":
		if number, err := strconv.ParseFloat(strings.Replace(s.value, "-nan", "nan", 1), 64); err == nil {
			return "EXPECT_REAL(" + s.path + ", " + spellReal(number, 64) + ");"
		}
	case "i":
		var kind uint
		var number int64
		if _, err := fmt.Sscan(s.value, &kind, &number); err == nil && kind < uint(len(p.integers)) {
			return "EXPECT_INT(" + s.path + ", " + spellInteger(p.integers[kind], number) + ");"
		}
	}
	return ""
}

// cleanupsOf takes the first of the ways that leave the least.
func (t *Test) cleanupsOf(seen []sighting) (best []string) {
	var statements []string
	least := -1
	for _, s := range seen {
		switch number, _ := strconv.Atoi(s.value); {
		case s.phase != "c" || number < 0:
		case s.kind == "w":
			statements = nil
			for _, choices := range t.cleanups {
				if choice := number % (len(choices) + 1); choice < len(choices) {
					statements = append(statements, choices[choice])
				}
				number /= len(choices) + 1
			}
		case s.kind == "f":
			statements = append(statements, "free("+s.path+");")
		case s.kind == "l" && (least < 0 || number < least):
			best, least = statements, number
		}
	}
	return best
}

// Unchecked returns a test that cannot be run to its end, with the statements that most likely free what it has.
func (t *Test) Unchecked(purpose string) *Checked {
	c := &Checked{Test: t, Purpose: purpose}
	for _, choices := range t.cleanups {
		c.Cleanups = append(c.Cleanups, choices[0])
	}
	for _, b := range t.blocks {
		if b.isOnHeap && !slices.ContainsFunc(c.Cleanups, func(statement string) bool { return strings.HasSuffix(statement, "("+b.name+");") }) {
			c.Cleanups = append(c.Cleanups, "free("+b.name+");")
		}
	}
	return c
}

// String is the same for two tests that do the same.
func (t *Test) String() string { return strings.Join(append(slices.Clip(t.steps), t.call), "\n") }

package calls

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"seltzer/llvmpass/source"
)

// indirectCall stands among the names for any function that is called through a pointer.
const indirectCall = "(*)"

// summary says what some functions do, by names alone: a member of one structure counts for those of all.
type summary struct {
	// names has the functions and globals, and addressed the functions that are not only called.
	names, addressed map[string]bool
	// steering has the members that are an index, or that a switch goes by.
	read, written, steering map[string]bool
}

func newSummary() *summary {
	return &summary{map[string]bool{}, map[string]bool{}, map[string]bool{}, map[string]bool{}, map[string]bool{}}
}

func (s *summary) add(other *summary) {
	maps.Copy(s.names, other.names)
	maps.Copy(s.addressed, other.addressed)
	maps.Copy(s.read, other.read)
	maps.Copy(s.written, other.written)
	maps.Copy(s.steering, other.steering)
}

func (s *summary) callsAny(functions string) bool {
	return slices.ContainsFunc(strings.Fields(functions), func(name string) bool { return s.names[name] })
}

// A library that calls through pointers often has its allocator there.
func (s *summary) allocates() bool {
	return s.callsAny("malloc calloc realloc strdup strndup aligned_alloc posix_memalign " + indirectCall)
}

func (s *summary) mayFree() bool { return s.callsAny("free realloc " + indirectCall) }

var change = regexp.MustCompile(`^([-+*/%&|^]=|<<=|>>=|\+\+|--)$`)

func (b *body) summarize() *summary {
	if b.summary != nil {
		return b.summary
	}
	s := newSummary()
	for i := b.Open; i < b.Close; i++ {
		word, isMember := b.words[i], b.at(i-1) == "->" || b.at(i-1) == "."
		switch {
		case b.isCall(i) && (!b.declared[b.at(i-1)] && !strings.HasPrefix(b.at(i-1), "__builtin") || b.at(i-2) == "->" || b.at(i-2) == "."):
			s.names[indirectCall] = true
		case !source.IsName(word):
		case isMember:
			s.noteMember(b, i)
		default:
			if s.names[word] = true; b.declared[word] && b.at(i+1) != "(" {
				s.addressed[word] = true
			}
		}
	}
	b.summary = s
	return s
}

func (s *summary) noteMember(b *body, i int) {
	name, end, start := b.words[i], i+1, i
	for b.at(end) == "." {
		end += 2
	}
	for b.at(start-1) == "->" || b.at(start-1) == "." {
		start = b.partner[start-2]
	}
	if b.at(end) != "=" {
		s.read[name] = true
	}
	if b.at(end) == "=" || change.MatchString(b.at(end)) || b.at(start-1) == "++" || b.at(start-1) == "--" {
		s.written[name] = true
	}
	if outer := b.parent[i]; b.at(outer) == "[" || b.at(outer-1) == "switch" {
		s.steering[name] = true
	}
}

// everything sums up the whole library.
func (l *library) everything() *summary {
	if l.whole == nil {
		l.whole = newSummary()
		for _, each := range l.bodies {
			l.whole.add(each.summarize())
		}
		for _, u := range l.units {
			for _, word := range slices.Concat(slices.Collect(maps.Values(u.tables))...) {
				if u.declared[word] {
					l.whole.addressed[word] = true
				}
			}
		}
	}
	return l.whole
}

// reach sums up a function and all that it may call.
func (l *library) reach(function string) *summary {
	if l.reaches[function] != nil {
		return l.reaches[function]
	}
	all, seen := newSummary(), map[string]bool{}
	for pending := []string{function}; len(pending) > 0; pending = pending[1:] {
		name := pending[0]
		if seen[name] {
			continue
		}
		seen[name], all.names[name] = true, true
		if name == indirectCall {
			pending = slices.AppendSeq(pending, maps.Keys(l.everything().addressed))
		}
		if each := l.bodies[name]; each != nil {
			all.add(each.summarize())
			pending = slices.AppendSeq(pending, maps.Keys(each.summarize().names))
		}
	}
	l.reaches[function] = all
	return all
}

package calls

import (
	"debug/dwarf"
	"regexp"
	"slices"
	"strings"
)

// This file tells from names which variables belong together.

var (
	offsetName = regexp.MustCompile(`(?i)(^|_)(off(set)?|pos(ition)?|index|idx|cur(sor)?)$`)
	endName    = regexp.MustCompile(`(?i:(^|_)(end|last|limit|stop)(_?ptr|p)?$)|[a-z](End|Limit)$`)
	cursorName = regexp.MustCompile(`(?i)^(p|ptr|pointer|pos|cur(sor|rent)?|next|top|head|tail)$`)
)

// pairEnds returns for each pointer into the block of an earlier one the index of that one.
func pairEnds(variables []variable, areCompared func(a, b string) bool) map[int]int {
	starts := map[int]int{}
	for end := 1; end < len(variables); end++ {
		start := end - 1
		for start > 0 && cursorName.MatchString(variables[start].name) && sameElements(variables[start-1], variables[end]) {
			start--
		}
		if _, isTaken := starts[start]; isTaken || !sameElements(variables[start], variables[end]) ||
			!endName.MatchString(variables[end].name) && !areCompared(variables[start].name, variables[end].name) {
			continue
		}
		for i := start + 1; i <= end || i < len(variables) && cursorName.MatchString(variables[i].name) && sameElements(variables[start], variables[i]); i++ {
			starts[i] = start
		}
	}
	return starts
}

func sameElements(a, b variable) bool {
	first, second := pointee(a.of), pointee(b.of)
	return first != nil && second != nil && pointee(first) == nil && !a.isNoArray && bare(first) == bare(second)
}

// lengthName matches such names as n, len, srcSize, num_items and cbData.
var lengthName = regexp.MustCompile(`^[nNl]$|^(n_|cb|nb|nmemb|nelem|nitem)|(?i:len(gth)?|size|count|num|cap(acity)?|bytes|cnt|sz)($|[_A-Z\d])`)

func (v variable) isLength() bool {
	return isInteger(v.of) && !offsetName.MatchString(v.name) && (lengthName.MatchString(v.name) || strings.HasSuffix(declare(v.of, ""), "size_t"))
}

// pairLengths returns for each pointer the index of its length. Pointers in a row take the lengths that follow
// them, as in (source, target, source_size, target_size) or (a, b, size); failing that, the one just before.
func pairLengths(variables []variable) map[int]int {
	lengths := map[int]int{}
	taken := -1 // the last length that has a pointer
	for start := 0; start < len(variables); start++ {
		end := start
		for end < len(variables) && pointee(variables[end].of) != nil {
			end++
		}
		next := end
		for next < len(variables) && variables[next].isLength() {
			next++
		}
		pointers := slices.DeleteFunc(indices(start, end), func(i int) bool { return !mayBeArray(variables, i, end, next) })
		paired := min(len(pointers), next-end)
		for i, pointer := range pointers {
			switch rank := i - (len(pointers) - paired); {
			case rank >= 0:
				lengths[pointer], taken = end+rank, end+rank
			case paired > 0 && !isChar(pointee(variables[pointer].of)) && !variables[pointer].asString:
				lengths[pointer] = end
			case paired == 0 && pointer == start && start-1 > taken && variables[start-1].isLength():
				lengths[pointer], taken = start-1, start-1
			}
		}
		start = end
	}
	return lengths
}

// countName is stricter than lengthName, since a structure is mostly the one object that a function works on.
var countName = regexp.MustCompile(`^[nN]($|[_A-Z]|memb|elem|item)|(?i:count|num|cnt)`)

func mayBeArray(variables []variable, pointer, firstLength, afterLengths int) bool {
	target := pointee(variables[pointer].of)
	if _, isCode := bare(target).(*dwarf.FuncType); isCode || variables[pointer].isNoArray || keyOf(target) == streamKey {
		return false
	}
	if isVoid(target) || inputFor(target) != "" {
		return true
	}
	if firstLength < afterLengths {
		return pointer == firstLength-1 && countName.MatchString(variables[firstLength].name)
	}
	return pointer > 0 && countName.MatchString(variables[pointer-1].name)
}

func indices(start, end int) (all []int) {
	for i := start; i < end; i++ {
		all = append(all, i)
	}
	return all
}

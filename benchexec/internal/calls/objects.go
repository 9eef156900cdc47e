package calls

import (
	"context"
	"debug/dwarf"
	"regexp"
	"slices"
	"strings"
)

// This file plans structures. Each type is planned once, so the work grows with their number.

// mostChanges is how many calls may change a handle before it is used.
const mostChanges = 3

var (
	stateName    = regexp.MustCompile(`(?i)(^|_)(type|kind|tag|state|mode|flags?|top|head|tail|depth|level|used|refs?|mask)$`)
	backLinkName = regexp.MustCompile(`(?i)^(prev(ious)?|parent|tail|last|back|up)$`)
)

func structureIn(r recipe) *structure {
	if s, is := r.(shaky); is {
		r = s.recipe
	}
	s, _ := r.(*structure)
	return s
}

func handleIn(r recipe) *handle {
	if o, is := r.(optional); is {
		r = o.inner
	}
	h, _ := r.(*handle)
	return h
}

// managedMember names a member that the library itself keeps in step with others, if a structure has one.
func (p *Plan) managedMember(shape *dwarf.StructType) string {
	all := p.everything()
	for _, field := range shape.Field {
		v, inner := variable{name: field.Name, of: field.Type}, structOf(field.Type)
		switch {
		case inner != nil && inner.Kind == "union" && len(shape.Field) > 1 && slices.ContainsFunc(inner.Field, func(f *dwarf.StructField) bool { return inputFor(f.Type) == "" }):
			return field.Name
		case inner != nil:
			if name := p.managedMember(inner); name != "" {
				return name
			}
		case structOf(pointee(v.of)) == shape:
			if backLinkName.MatchString(v.name) {
				return v.name
			}
		case all.written[v.name] && (pointee(v.of) != nil || v.isLength() || all.steering[v.name] || offsetName.MatchString(v.name) || stateName.MatchString(v.name)):
			return v.name
		}
	}
	return ""
}

func (p *Plan) planObject(ctx context.Context, v variable, isParameter bool) (recipe, error) {
	target := pointee(v.of)
	shape := structOf(target)
	switch {
	case keyOf(target) == streamKey:
		return stream{}, nil
	case shape.StructName == "__va_list_tag":
		return nil, unmakeable("there is no rule for a va_list")
	case isParameter && !v.reads && !v.frees && !isConst(target) && !shape.Incomplete && p.flexibleOf(shape) == nil:
		return block{count: 1, isGuessed: v.asArray && !v.wipes}, nil
	}
	isOpaque := shape.Incomplete || p.home.isInHeader(shape.StructName) && !p.home.isInHeader(keyOf(target))
	if isOpaque || p.managedMember(shape) != "" {
		if h, isPlanned := p.planHandle(ctx, target); h != nil {
			return h, nil
		} else if !isPlanned {
			return nil, unmakeable("it would have to be made from another of its kind")
		}
	}
	if shape.Incomplete && (!isParameter || v.testsForNull || !v.isUsed) {
		return shaky{why: "no function of the program makes a " + keyOf(target)}, nil
	} else if shape.Incomplete {
		return nil, unmakeable(keyOf(target) + " is not defined in this file, and no function of the program makes one")
	}
	each, err := p.planStructure(ctx, target)
	if err != nil {
		return nil, err
	}
	made, s := block{each: each, count: 1, isGuessed: true}, structureIn(each)
	if made.tail = p.flexibleOf(shape); made.tail != nil && s.weight > 0 {
		err = p.planTail(ctx, made.tail, s)
	} else {
		made.tail = nil
	}
	if !isParameter && (s.weight == 0 || s.weight > mostWeight) {
		return optional{made, true}, err
	}
	return made, err
}

func (p *Plan) flexibleOf(shape *dwarf.StructType) *tail {
	if len(shape.Field) > 1 && shape.Kind == "struct" {
		last := shape.Field[len(shape.Field)-1]
		if flexible, is := bare(last.Type).(*dwarf.ArrayType); is && flexible.Count <= 0 {
			return &tail{member: member{variable: variable{name: last.Name, of: flexible.Type}}, count: mostElements, length: none}
		}
	}
	return nil
}

// planTail takes the last length that nothing else has for that of a flexible member.
func (p *Plan) planTail(ctx context.Context, t *tail, s *structure) (err error) {
	for i, m := range s.members {
		if _, isTaken := m.recipe.(length); m.isLength() && (!isTaken || !slices.ContainsFunc(s.members, func(m member) bool { return pointee(m.of) != nil })) {
			t.length = i
		}
	}
	if t.length != none {
		t.count = min(p.mostOf(t.of), 1<<(8*min(bare(s.members[t.length].of).Size(), 4)-1)-1)
		s.members[t.length].recipe = length{t.count}
	}
	t.recipe, err = p.planValue(ctx, t.element(t.of), false)
	return err
}

func (p *Plan) planStructure(ctx context.Context, of dwarf.Type) (recipe, error) {
	shape := structOf(of)
	if shape.Incomplete {
		return nil, unmakeable(keyOf(of) + " is not defined in this file")
	}
	s := p.structures[shape]
	if s == nil {
		p.ids++
		s = &structure{id: p.ids, of: unqualified(of)}
		p.structures[shape] = s
		if err := p.planMembers(ctx, s, shape); err != nil {
			delete(p.structures, shape)
			return nil, err
		}
	}
	if name := p.managedMember(shape); name != "" {
		return shaky{s, "the member " + name + " may have to agree with others"}, nil
	}
	return s, nil
}

func (p *Plan) planMembers(ctx context.Context, s *structure, shape *dwarf.StructType) (err error) {
	// Code that names no member of a structure that it reads takes it as a whole.
	isWhole := !slices.ContainsFunc(shape.Field, func(f *dwarf.StructField) bool { return p.read[f.Name] })
	var variables []variable
	for _, field := range shape.Field {
		if field.Name != "" || field.BitSize == 0 {
			v := variable{name: field.Name, of: field.Type, bits: field.BitSize, isNoArray: structOf(pointee(field.Type)) == shape || shape.Kind == "union"}
			v.reads = isWhole || field.Name == "" || p.read[field.Name]
			variables = append(variables, v)
		}
	}
	starts := pairEnds(variables, func(string, string) bool { return false })
	if s.members, err = p.planGroup(ctx, layout{variables, map[int]block{}, starts, none, false}); err != nil {
		return err
	}
	weight := 1
	for _, m := range s.members {
		weight += weightOf(m.recipe)
	}
	s.weight = weight
	return nil
}

func weightOf(r recipe) int {
	switch r := r.(type) {
	case shaky:
		return weightOf(r.recipe)
	case block:
		return weightOf(r.each)
	case array:
		return min(r.count*weightOf(r.each), mostWeight+1)
	case *structure:
		return r.weight
	}
	return 0
}

// planHandle returns nil if the library has no function that makes such an object, and false while that is being planned.
func (p *Plan) planHandle(ctx context.Context, of dwarf.Type) (h *handle, isPlanned bool) {
	key := keyOf(of)
	if h, known := p.handles[key]; known || key == "" {
		return h, h == nil || len(h.makers) > 0
	}
	for _, u := range p.units {
		if _, mentions := u.first[key[strings.LastIndexByte(key, ' ')+1:]]; mentions && p.failure == nil {
			p.failure = p.readTypes(ctx, u)
		}
	}
	p.ids++
	h = &handle{id: p.ids, of: unqualified(of)}
	p.handles[key] = h
	var makers, changes []*call
	for _, f := range p.callable() {
		self := slices.IndexFunc(f.parameters, func(v variable) bool { return keyOf(pointee(v.of)) == key || keyOf(pointee(pointee(v.of))) == key })
		makes, isChange := p.roleOf(f, self, key, structOf(of).Incomplete)
		if !makes && !isChange {
			continue
		}
		// A second one of its kind among the arguments is what fails here.
		if c, err := p.planCall(ctx, f, self); err == nil && makes {
			makers = append(makers, c)
		} else if err == nil && !slices.ContainsFunc(c.arguments, func(m member) bool { return handleIn(m.recipe) != nil }) {
			changes = append(changes, c)
		}
	}
	if h.makers, h.changes = makers, changes; len(makers) == 0 {
		h, p.handles[key] = nil, nil
	}
	return h, true
}

// callable lists the public functions that the driver has a declaration of.
func (p *Plan) callable() []*function {
	return slices.DeleteFunc(slices.Clone(p.functions), func(f *function) bool { return !f.isPublic || !p.home.declared[f.Name] || f.Name == "main" })
}

// roleOf tells by its types and its effects whether a function makes objects of a kind, or changes one.
func (p *Plan) roleOf(f *function, self int, key string, isOpaque bool) (makes, changes bool) {
	reach := p.reach(f.Name)
	if self == none {
		return f.result != nil && keyOf(pointee(f.result)) == key && !isConst(pointee(f.result)) && reach.allocates(), false
	}
	v := f.parameters[self]
	switch {
	case isConst(pointee(v.of)) || v.frees || !v.writes:
		return false, false
	case pointee(pointee(v.of)) != nil:
		return !v.reads && reach.allocates(), false
	case !v.reads && self == 0 && (v.wipes || len(f.parameters) == 1 || initializerName.MatchString(f.Name)):
		return !isOpaque && !p.destroys(f), false
	}
	// What a change returns would be lost.
	return false, self == 0 && pointee(f.result) == nil && !p.destroys(f)
}

var initializerName = regexp.MustCompile(`(?i)init|setup|create|open|reset`)

// destroys reports whether a function takes one pointer, and may free it or what it leads to.
func (p *Plan) destroys(f *function) bool {
	if len(f.parameters) != 1 || pointee(f.parameters[0].of) == nil || pointee(f.result) != nil || f.parameters[0].wipes {
		return false
	}
	return f.parameters[0].frees || p.reach(f.Name).mayFree() && (f.result == nil || f.summarize().names["free"])
}

// destroyers lists the functions that may free what a pointer leads to: those for its type, and then those for any.
func (p *Plan) destroyers(target dwarf.Type, isOnHeap bool) (names []string) {
	var forAny []string
	for _, f := range p.callable() {
		switch {
		case !p.destroys(f):
		case keyOf(target) != "" && keyOf(pointee(f.parameters[0].of)) == keyOf(target):
			names = append(names, f.Name)
		case isVoid(pointee(f.parameters[0].of)):
			forAny = append(forAny, f.Name)
		}
	}
	if isOnHeap {
		return slices.Concat(names, forAny, []string{"free"})
	}
	return names
}

package calls

import (
	"cmp"
	"context"
	"debug/dwarf"
	"fmt"
	"regexp"
	"slices"

	"seltzer/llvmpass"
)

const (
	// mostElements bounds an array of anything but bytes, and mostLinks the objects that a test's optional links lead to.
	mostElements = 16
	mostLinks    = 32
	// A pointer is never null if it leads to at most so many objects.
	mostWeight = 8
	// What is written through a pointer that has no length gets this much room.
	guessedBytes = 1024

	streamKey = "struct _IO_FILE"
)

// Plan says how the values of a test make a call of one of some functions.
type Plan struct {
	// File defines them.
	File string
	// Unmade has an error for each function that is left out.
	Unmade []error

	*library
	calls  []*call
	maxLen int
	raw    int
	// read has the members that are worth filling.
	read       map[string]bool
	structures map[*dwarf.StructType]*structure
	handles    map[string]*handle
	ids        int
	callbacks  map[string]int
	// failure is the first of reading further types.
	failure error
}

// unmakeable names a type for which there is no rule.
type unmakeable string

func (u unmakeable) Error() string { return string(u) }

// NewPlan plans the calls of the functions that some names or patterns match. Strings and buffers have at most maxLen bytes.
// If mayBeRaw holds and a lone function takes one of them and nothing else, that is the whole test.
func NewPlan(ctx context.Context, compiler llvmpass.Driver, patterns []string, maxLen int, mayBeRaw bool) (*Plan, error) {
	l, chosen, err := load(ctx, compiler, patterns)
	if err != nil {
		return nil, err
	}
	p := &Plan{
		File: l.home.file, library: l, maxLen: maxLen, read: map[string]bool{},
		structures: map[*dwarf.StructType]*structure{}, handles: map[string]*handle{}, callbacks: map[string]int{},
	}
	for _, f := range chosen {
		for name := range l.reach(f.Name).read {
			p.read[name] = true
		}
	}
	for _, f := range chosen {
		made, err := p.planCall(ctx, f, none)
		if err = cmp.Or(ctx.Err(), p.failure, err); err == nil {
			p.calls = append(p.calls, made)
		} else if cmp.Or(ctx.Err(), p.failure) != nil {
			return nil, err
		} else {
			p.Unmade = append(p.Unmade, err)
		}
	}
	if len(p.calls) == 1 && mayBeRaw {
		p.tryRaw(p.calls[0].arguments)
	}
	return p, nil
}

// Functions lists those that are called, each at the number by which a test chooses it.
func (p *Plan) Functions() (names []string) {
	for _, c := range p.calls {
		names = append(names, c.Name)
	}
	return names
}

// Reaches reports whether a call of one function may lead to another.
func (p *Plan) Reaches(function, other string) bool { return p.reach(function).names[other] }

// Raw is the most bytes of the tests if they are one string, and else zero.
func (p *Plan) Raw() int { return p.raw }

// tryRaw gives up null pointers for the searches that only strings have.
func (p *Plan) tryRaw(arguments group) {
	strings, lengths, raw := 0, 0, p.maxLen
	plain := slices.Clone(arguments)
	for i := range plain {
		if o, is := plain[i].recipe.(optional); is {
			plain[i].recipe = o.inner
		}
		switch r := plain[i].recipe.(type) {
		case nil:
		case length:
			lengths, raw = lengths+1, r.most
		case text:
			strings, lengths = strings+1, lengths+1
		case into:
			if !r.isEnd {
				return
			}
		case block:
			if r.each != nil && (r.count > 0 || !holdsBytes(pointee(plain[i].of))) {
				return
			}
			if r.each != nil {
				strings++
			}
			if r.most > 0 {
				lengths++
			}
		default:
			return
		}
	}
	if strings == 1 && lengths == 1 {
		p.raw = raw
		copy(arguments, plain)
	}
}

func holdsBytes(element dwarf.Type) bool { return isByte(element) || isVoid(element) }

func (p *Plan) planCall(ctx context.Context, f *function, self int) (*call, error) {
	c := &call{function: f, self: self}
	variables, declared := slices.Clone(f.parameters), map[int]block{}
	for i := range variables {
		v := &variables[i]
		count, name := f.declaredCount(i)
		position := slices.IndexFunc(variables, func(other variable) bool { return other.name == name && isInteger(other.of) })
		if count > 0 || position >= 0 {
			declared[i] = block{count: int(count), length: position}
		}
		v.isNoArray = count > 0 || position >= 0 || i == self || v.asString && !v.asArray || structOf(pointee(v.of)) != nil && v.isUsed && !v.asArray
		// Beside a buffer that is only read, one that may be written is taken for output.
		if target := pointee(v.of); target != nil && holdsBytes(target) && !isConst(target) && !v.asString && slices.ContainsFunc(variables, variable.isSource) {
			v.reads = false
		}
	}
	var err error
	if c.arguments, err = p.planGroup(ctx, layout{variables, declared, pairEnds(variables, f.compares), self, true}); err != nil {
		return nil, fmt.Errorf("Seltzer cannot make an argument of %s: %w", f.Name, err) //nolint:staticcheck // a name
	}
	handles := map[int]bool{}
	for i, m := range c.arguments {
		given := p.passedTo(f, i)
		if _, is := m.recipe.(number); is && given.constants != nil {
			c.arguments[i].recipe = number{given.constants}
		} else if given.isGuarded || given.constants != nil && isInteger(m.of) {
			c.doubt = "each caller in the program checks or fixes " + m.name
		}
		if h := handleIn(m.recipe); h != nil && handles[h.id] {
			c.doubt = m.name + " may have to belong to another argument"
		} else if h != nil {
			handles[h.id] = true
		}
	}
	return c, nil
}

func (v variable) isSource() bool {
	return pointee(v.of) != nil && isConst(pointee(v.of)) && holdsBytes(pointee(v.of))
}

// layout is some variables with what is known of how they belong together.
type layout struct {
	variables []variable
	declared  map[int]block
	starts    map[int]int
	self      int
	// areParameters says that their effects are known. Members are filled only if some code reads them.
	areParameters bool
}

func (p *Plan) mostOf(element dwarf.Type) int {
	if holdsBytes(element) {
		return p.maxLen
	}
	return mostElements
}

func (p *Plan) planGroup(ctx context.Context, l layout) (group, error) {
	hidden, g := slices.Clone(l.variables), make(group, len(l.variables))
	for end, start := range l.starts {
		hidden[end].isNoArray, hidden[start].isNoArray = true, true
	}
	blocks := l.declared
	for pointer, position := range pairLengths(hidden) {
		blocks[pointer] = block{length: position}
	}
	for end, start := range l.starts {
		blocks[start] = block{length: none, most: p.mostOf(pointee(l.variables[start].of))}
		g[end].recipe = into{start, !cursorName.MatchString(l.variables[end].name) || len(l.starts) == 1}
	}
	for i, v := range l.variables {
		g[i].variable = v
		if b, is := blocks[i]; is && b.count == 0 && b.length != none && g[b.length].recipe == nil {
			g[b.length].recipe = length{min(p.mostOf(pointee(v.of)), 1<<(8*min(bare(l.variables[b.length].of).Size(), 4)-1)-1)}
		}
	}
	within := slices.IndexFunc(g, func(m member) bool { _, is := m.recipe.(length); return is })
	for i, v := range l.variables {
		var err error
		switch b, isBlock := blocks[i]; {
		case i == l.self || g[i].recipe != nil:
		case isBlock:
			g[i].recipe, err = p.planBlock(ctx, v, b, l.areParameters)
		case !l.areParameters && !v.reads:
		case !l.areParameters && within >= 0 && isInteger(v.of) && offsetName.MatchString(v.name):
			g[i].recipe = offset{within}
		default:
			g[i].recipe, err = p.planValue(ctx, v, l.areParameters)
		}
		if err != nil {
			return nil, fmt.Errorf("for %s, %w", cmp.Or(v.name, "one without a name"), err)
		}
		if _, isRange := g[i].recipe.(into); v.testsForNull && pointee(v.of) != nil && g[i].recipe != nil && !isRange && blocks[i].most == 0 {
			g[i].recipe = optional{inner: g[i].recipe}
		}
	}
	return g, nil
}

// element is one that a variable points to or holds.
func (v variable) element(of dwarf.Type) variable {
	return variable{name: v.name, of: of, effects: effects{reads: true}}
}

func (p *Plan) planBlock(ctx context.Context, v variable, b block, isParameter bool) (_ recipe, err error) {
	switch element := pointee(v.of); {
	case !v.reads && (v.writes || !isParameter) && !isConst(element):
	case holdsBytes(element):
		b.each = number{}
	default:
		b.each, err = p.planValue(ctx, v.element(element), false)
		// An array of structures may lead back to one that is being planned.
		if s := structureIn(b.each); s != nil && !isParameter && (s.weight == 0 || s.weight > 1) {
			b.isOptional = true
		}
	}
	return b, err
}

func (p *Plan) planValue(ctx context.Context, v variable, isParameter bool) (recipe, error) {
	switch shape := bare(v.of).(type) {
	case *dwarf.EnumType:
		var values []int64
		for _, constant := range shape.Val {
			values = append(values, constant.Val)
		}
		return number{values}, nil
	case *dwarf.PtrType:
		return p.planPointer(ctx, v, isParameter)
	case *dwarf.StructType:
		return p.planStructure(ctx, v.of)
	case *dwarf.ArrayType:
		each, err := p.planValue(ctx, v.element(shape.Type), false)
		if count := int(shape.Count); isChar(shape.Type) {
			return array{each, count - 1}, err // It stays a string.
		} else if each != nil && count > 0 {
			return array{each, min(count, max(p.mostOf(shape.Type), p.maxLen))}, err
		}
		return nil, err
	}
	if inputFor(v.of) == "" {
		return nil, nil
	}
	return number{}, nil
}

var freeingName = regexp.MustCompile(`(?i)free|dealloc|release`)

func (p *Plan) planPointer(ctx context.Context, v variable, isParameter bool) (recipe, error) {
	target := pointee(v.of)
	isOutput := !v.reads && !isConst(target)
	switch shape := bare(target).(type) {
	case *dwarf.FuncType:
		return p.planCallback(v, shape), nil
	case *dwarf.StructType:
		return p.planObject(ctx, v, isParameter)
	case *dwarf.VoidType:
		return shaky{block{count: guessedBytes, isGuessed: true}, "nothing says what " + v.name + " points to"}, nil
	}
	b := block{count: 1, isGuessed: true}
	switch {
	case isByte(target) && !isOutput:
		return text{isGuessed: !isChar(target) && !v.asString}, nil
	case isByte(target) && v.asArray:
		b.count = guessedBytes
	case v.asArray:
		b.count = mostElements
	}
	made, err := p.planBlock(ctx, v, b, isParameter)
	if pointee(target) != nil && !isOutput && err == nil {
		made = shaky{made, "nothing says what *" + v.name + " points to"}
	}
	return made, err
}

func (p *Plan) planCallback(v variable, shape *dwarf.FuncType) recipe {
	signature := declare(shape, "")
	if libc := map[string]string{"void *(size_t)": "malloc", "void *(void *, size_t)": "realloc", "void *(size_t, size_t)": "calloc"}[signature]; libc != "" {
		return callback{libc: libc}
	} else if signature == "void (void *)" && freeingName.MatchString(v.name) {
		return callback{libc: "free"}
	} else if signature == "" {
		return nil
	}
	if p.callbacks[signature] == 0 {
		p.callbacks[signature] = len(p.callbacks) + 1
	}
	if made := (callback{id: p.callbacks[signature]}); isVoid(shape.ReturnType) && !slices.ContainsFunc(shape.ParamType, isWritable) {
		return made
	}
	return shaky{callback{id: p.callbacks[signature]}, v.name + " is a stand-in that does no work"}
}

func isWritable(t dwarf.Type) bool {
	return pointee(t) != nil && !isConst(pointee(t)) && !isVoid(pointee(t))
}

package expr

import "math"

// Function is one of libm's, by its position in Functions.
type Function uint8

// FunctionRow describes a function. Go's versions of those that SMT lacks may differ from libm's in the last bit.
type FunctionRow struct {
	Name string
	// SMT is the head of its application in SMT-LIB, if that has the function.
	SMT     string
	Binary  bool
	Jumps   bool // it is linear between whole numbers, or multiples
	chooses bool // one of its operands
	apply   func(a, b float64) float64
}

func unary(name, smt string, apply func(float64) float64) FunctionRow {
	return FunctionRow{Name: name, SMT: smt, apply: func(a, _ float64) float64 { return apply(a) }}
}

func rounding(name, mode string, apply func(float64) float64) FunctionRow {
	row := unary(name, "fp.roundToIntegral "+mode, apply)
	row.Jumps = true
	return row
}

func binary(name string, apply func(a, b float64) float64) FunctionRow {
	return FunctionRow{Name: name, Binary: true, apply: apply}
}

// extreme passes over a NaN, as C's fmin and fmax do and Go's do not.
func extreme(name, smt string, choose func(a, b float64) float64) FunctionRow {
	return FunctionRow{Name: name, SMT: smt, Binary: true, chooses: true, apply: func(a, b float64) float64 {
		switch {
		case math.IsNaN(a):
			return b
		case math.IsNaN(b):
			return a
		default:
			return choose(a, b)
		}
	}}
}

// Functions has the order of the pass's FLOAT_FUNCTIONS.
var Functions = []FunctionRow{
	unary("sqrt", "fp.sqrt RNE", math.Sqrt),
	rounding("floor", "RTN", math.Floor),
	rounding("ceil", "RTP", math.Ceil),
	rounding("trunc", "RTZ", math.Trunc),
	rounding("round", "RNA", math.Round),
	rounding("rint", "RNE", math.RoundToEven),
	extreme("fmin", "fp.min", math.Min),
	extreme("fmax", "fp.max", math.Max),
	{Name: "fmod", Binary: true, Jumps: true, apply: math.Mod},
	binary("pow", math.Pow),
	unary("exp", "", math.Exp), unary("exp2", "", math.Exp2), unary("expm1", "", math.Expm1),
	unary("log", "", math.Log), unary("log2", "", math.Log2), unary("log10", "", math.Log10), unary("log1p", "", math.Log1p),
	unary("sin", "", math.Sin), unary("cos", "", math.Cos), unary("tan", "", math.Tan),
	unary("asin", "", math.Asin), unary("acos", "", math.Acos), unary("atan", "", math.Atan),
	binary("atan2", math.Atan2),
	unary("sinh", "", math.Sinh), unary("cosh", "", math.Cosh), unary("tanh", "", math.Tanh),
	unary("cbrt", "", math.Cbrt),
	binary("hypot", math.Hypot),
	unary("erf", "", math.Erf),
	// As a mask of bits, it would be narrowed to an integer that has no slope.
	unary("fabs", "fp.abs", math.Abs),
}

// Call applies a function to floats of one width. One that takes a single argument gets it twice.
func (g *Graph) Call(function Function, a, b ID) ID {
	if Functions[function].Name == "pow" && g.constant(b) && g.nodes[b].Value.Float(g.Width(b)) == 2 {
		return g.Binary(FloatMul, a, a)
	}
	return g.make(Node{Op: FloatCall, width: g.nodes[a].width, args: [3]ID{a, b}, Value: Small(uint64(function))})
}

// FunctionOf describes the function of a FloatCall.
func FunctionOf(n *Node) *FunctionRow { return &Functions[n.Value.Low] }

func isMagnitude(n *Node) bool { return n.Op == FloatCall && FunctionOf(n).Name == "fabs" }

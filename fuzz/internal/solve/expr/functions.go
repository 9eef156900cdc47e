package expr

import "math"

// Function is one of libm's, by its position in Functions.
type Function uint8

// FunctionRow describes a function. Go's versions of those that SMT lacks may differ from libm's in the last bit.
type FunctionRow struct {
	Name string
	// SMT is the head of its application in SMT-LIB, if that has the function.
	SMT    string
	Binary bool
	apply  func(a, b float64) float64
}

func unary(name, smt string, apply func(float64) float64) FunctionRow {
	return FunctionRow{Name: name, SMT: smt, apply: func(a, _ float64) float64 { return apply(a) }}
}

// C's fmin and fmax pass over a NaN, and Go's do not.
func ignoringNaN(choose func(a, b float64) float64) func(a, b float64) float64 {
	return func(a, b float64) float64 {
		switch {
		case math.IsNaN(a):
			return b
		case math.IsNaN(b):
			return a
		default:
			return choose(a, b)
		}
	}
}

// Functions has the order of the pass's FLOAT_FUNCTIONS.
var Functions = []FunctionRow{
	unary("sqrt", "fp.sqrt RNE", math.Sqrt),
	unary("floor", "fp.roundToIntegral RTN", math.Floor),
	unary("ceil", "fp.roundToIntegral RTP", math.Ceil),
	unary("trunc", "fp.roundToIntegral RTZ", math.Trunc),
	unary("round", "fp.roundToIntegral RNA", math.Round),
	unary("rint", "fp.roundToIntegral RNE", math.RoundToEven),
	{"fmin", "fp.min", true, ignoringNaN(math.Min)},
	{"fmax", "fp.max", true, ignoringNaN(math.Max)},
	{"fmod", "", true, math.Mod},
	{"pow", "", true, math.Pow},
	unary("exp", "", math.Exp), unary("exp2", "", math.Exp2), unary("expm1", "", math.Expm1),
	unary("log", "", math.Log), unary("log2", "", math.Log2), unary("log10", "", math.Log10), unary("log1p", "", math.Log1p),
	unary("sin", "", math.Sin), unary("cos", "", math.Cos), unary("tan", "", math.Tan),
	unary("asin", "", math.Asin), unary("acos", "", math.Acos), unary("atan", "", math.Atan),
	{"atan2", "", true, math.Atan2},
	unary("sinh", "", math.Sinh), unary("cosh", "", math.Cosh), unary("tanh", "", math.Tanh),
	unary("cbrt", "", math.Cbrt),
	{"hypot", "", true, math.Hypot},
	unary("erf", "", math.Erf),
}

// Call applies a function to floats of one width. One that takes a single argument gets it twice.
func (g *Graph) Call(function Function, a, b ID) ID {
	if Functions[function].Name == "pow" && g.constant(b) && toFloat(g.nodes[b].Value, g.Width(b)) == 2 {
		return g.Binary(FloatMul, a, a)
	}
	return g.make(Node{Op: FloatCall, width: g.nodes[a].width, args: [3]ID{a, b}, Value: Small(uint64(function))})
}

// FunctionOf describes the function of a FloatCall.
func FunctionOf(n *Node) *FunctionRow { return &Functions[n.Value.Low] }

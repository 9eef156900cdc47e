// Package program describes an instrumented program: its goals, its Boolean instructions and its
// control-flow graph. The compiler pass writes the description, and every build of one program
// has the same.
package program

import "seltzer/fuzz/goal"

// ErrorGoal is the goal that stands for entering the error function. The goals that are marked in the
// source follow it, and then those that the pass adds.
const ErrorGoal = 0

// None marks a missing block.
const None = -1

// Program is the description of one instrumented program.
type Program struct {
	// Goals has the block of each goal, or None for one that the compiler left out as dead code.
	Goals []int32 `json:"goals"`
	// Kinds has the kind of each goal. Where it has none, KindOf knows.
	Kinds  []goal.Kind `json:"kinds"`
	Sites  []Site      `json:"sites"`
	Blocks []Block     `json:"blocks"`
	// Literals holds the program's strings, and its other arrays of bytes that have initial values.
	Literals [][]byte `json:"literals"`
	// MaxBytes is the longest byte string that the program takes, if that is all it reads. Otherwise it is zero.
	MaxBytes int `json:"max_bytes"`
	// Loops is the number of loops that read input.
	Loops int `json:"loops"`
	// Initialised says that no local can be read before it is written.
	Initialised bool `json:"initialised"`
	// Entry is the block where a run starts.
	Entry int32 `json:"entry"`
	// Jumps says that control can leave the graph, by longjmp, a signal handler or a thread.
	Jumps bool `json:"jumps"`
}

// Site is a Boolean instruction.
type Site struct {
	Block int32 `json:"b"`
	// Next holds the blocks that follow when it is false and when it is true. Both are Block if
	// no branch depends on the instruction directly.
	Next [2]int32 `json:"n"`
}

// Block is a basic block.
type Block struct {
	// Next lists the block's successors and the entries of the functions that it calls.
	Next []int32 `json:"n"`
	// Callers is set where a function returns, and lists the blocks that call it.
	Callers []int32 `json:"c"`
	// Entry says that the block is the first of a function, so that all edges to it are calls.
	Entry bool `json:"e"`
}

// KindOf returns the kind of a goal.
func (p *Program) KindOf(number uint32) goal.Kind {
	switch {
	case int(number) < len(p.Kinds):
		return p.Kinds[number]
	case number == ErrorGoal:
		return goal.ErrorCall
	default:
		return goal.Branch
	}
}

// Branches is the number of coverage goals that are in the compiled program.
func (p *Program) Branches() int {
	count := 0
	for number, block := range p.Goals {
		if block != None && p.KindOf(uint32(number)).IsCoverage() {
			count++
		}
	}
	return count
}

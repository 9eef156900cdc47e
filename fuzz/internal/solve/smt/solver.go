// Package smt solves conditions with Z3, which it runs as a long-lived process that speaks SMT-LIB.
package smt

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"seltzer/fuzz/internal/solve/expr"
)

// Verdict is the result of a query.
type Verdict uint8

// The verdicts.
const (
	Failed Verdict = iota // the solver did not start, died, gave up or answered nonsense
	TimedOut
	Unsatisfiable
	Satisfiable
)

// Answer is a verdict and, if that is Satisfiable, the value of each variable by its index.
type Answer struct {
	Verdict Verdict
	Model   map[int]uint64
}

const (
	// Short enough not to hold up the other searches, long enough that pausing costs nothing.
	slice = 50 * time.Millisecond
	// A reply has a short line for each variable, so one that is longer than this is not from Z3.
	replyBytesPerVariable = 128
	replyBytes            = 4096
	endOfReply            = "end-of-reply"
)

// The ways to decide a query. Z3's own choice spends most of its time on rewriting that our graph has done.
const (
	bitTactic   = "(then simplify propagate-values solve-eqs simplify bit-blast sat)"
	wordTactic  = "(then simplify propagate-values solve-eqs smt)"
	floatTactic = "(then simplify fpa2bv propagate-values simplify bit-blast sat)"
)

// Query asks for values under which all its conditions hold.
type Query struct {
	Conditions []expr.ID
	Timeout    time.Duration
	// ByWords has Z3 reason about whole values before their bits. That is much faster where wide
	// values are mostly copied and compared, and slower elsewhere.
	ByWords bool
	// OnReals treats floats as real numbers. The answer is then only near to the truth.
	OnReals bool
}

// Solver is a Z3 that starts when it is needed, and again after it has failed or run out of time.
type Solver struct {
	Path   string
	Memory int64 // bytes; zero means no limit
	// Yield, if set, is called now and then during a long query, while Z3 is paused. An error from
	// it ends the query.
	Yield func() error

	command *exec.Cmd
	input   io.Writer
	output  *bufio.Scanner
}

// Solve answers a query. Its error is the context's or Yield's.
func (s *Solver) Solve(ctx context.Context, graph *expr.Graph, query Query) (Answer, error) {
	text := translate(graph, query)
	if text.inexpressible || s.command == nil && !s.start() {
		return Answer{}, ctx.Err()
	}
	answers := make(chan Answer, 1)
	go func() { answers <- s.converse(text) }()
	answer, answered, err := s.await(ctx, answers, query.Timeout)
	if answer.Verdict == Failed || answer.Verdict == TimedOut {
		s.Close()
		if !answered {
			<-answers
		}
	}
	return answer, err
}

// await keeps the time itself, because Z3 overlooks its own timeout in several of its phases.
func (s *Solver) await(ctx context.Context, answers <-chan Answer, timeout time.Duration) (Answer, bool, error) {
	for ; timeout > 0; timeout -= slice {
		select {
		case answer := <-answers:
			return answer, true, nil
		case <-ctx.Done():
			return Answer{}, false, ctx.Err()
		case <-time.After(min(slice, timeout)):
		}
		if s.Yield != nil {
			s.signal(syscall.SIGSTOP)
			if err := s.Yield(); err != nil {
				return Answer{}, false, err
			}
			s.signal(syscall.SIGCONT)
		}
	}
	return Answer{Verdict: TimedOut}, false, nil
}

// Close ends the process and closes its pipes, which ends a conversation that is under way.
func (s *Solver) Close() {
	if s.command != nil {
		s.signal(syscall.SIGKILL)
		_ = s.command.Wait() // it reports the kill
		s.command = nil
	}
}

func (s *Solver) start() bool {
	arguments := []string{"-in", "-smt2", "rewriter.hi_fp_unspecified=true"}
	if s.Memory > 0 {
		arguments = append(arguments, fmt.Sprintf("-memory:%d", max(1, s.Memory>>20)))
	}
	command := exec.Command(s.Path, arguments...)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	input, inputErr := command.StdinPipe()
	output, outputErr := command.StdoutPipe()
	if inputErr != nil || outputErr != nil || command.Start() != nil {
		return false
	}
	s.command, s.input, s.output = command, input, bufio.NewScanner(output)
	return true
}

// signal reaches the whole group, as the path may be that of a wrapper. A process that has died
// shows in its pipes, so the error says nothing new.
func (s *Solver) signal(signal syscall.Signal) { _ = syscall.Kill(-s.command.Process.Pid, signal) }

func (s *Solver) converse(query *script) Answer {
	var answer Answer
	switch verdict := s.ask(replyBytes, "(push)\n", string(query.text), "(check-sat-using ", query.tactic, ")\n"); verdict {
	case "unsat":
		answer.Verdict = Unsatisfiable
	case "sat":
		answer = s.model(query)
	}
	if _, err := io.WriteString(s.input, "(pop)\n"); err != nil {
		return Answer{}
	}
	return answer
}

// ask returns the reply to some commands on one line, or nothing if it is cut short or too long.
func (s *Solver) ask(limit int, commands ...string) string {
	if _, err := io.WriteString(s.input, strings.Join(commands, "")+`(echo "`+endOfReply+"\")\n"); err != nil {
		return ""
	}
	var reply strings.Builder
	for reply.Len() <= limit && s.output.Scan() {
		if strings.Trim(s.output.Text(), `"`) == endOfReply {
			return strings.TrimSpace(reply.String())
		}
		reply.WriteString(s.output.Text() + " ")
	}
	return ""
}

// model reads a reply such as ((e3 #x2a) (e7 #b1)) or ((e3 (- 1.5))).
func (s *Solver) model(query *script) Answer {
	var names []string
	for _, variable := range query.variables {
		names = append(names, name(variable))
	}
	reply := s.ask(replyBytes+replyBytesPerVariable*len(names), "(get-value (", strings.Join(names, " "), "))\n")
	words := strings.FieldsFunc(strings.ReplaceAll(reply, "(- ", "-"), func(r rune) bool { return r == '(' || r == ')' || r == ' ' })
	if len(words) != 2*len(names) {
		return Answer{}
	}
	model := make(map[int]uint64, len(names))
	for i, variable := range query.variables {
		value, err := query.parse(variable, words[2*i+1])
		if err != nil || words[2*i] != names[i] {
			return Answer{}
		}
		model[query.graph.Index(variable)] = value
	}
	return Answer{Verdict: Satisfiable, Model: model}
}

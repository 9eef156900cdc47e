package remote

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

// Config describes the clients of one run.
type Config struct {
	Addresses []string // as HOST:PORT
	Keys      *Keys
	// Source is what each client's Builder gets, and Program what it must make of it.
	Source  []byte
	Program *program.Program
	// Local starts a target on this machine, for the inputs that no client can run. It is called
	// at most once, when the first such input comes.
	Local func() (Target, error)
	// Warn receives a line for each client that is lost.
	Warn func(string)
}

// Pool is a trace.Executor that spreads each batch over clients. Its results do not depend on how
// many there are, or on which of them die.
type Pool struct {
	config Config
	bounds bounds
	peers  []*peer
	local  Target
	result trace.Result
}

// Dial connects to the clients and has each build the program. It fails unless all of them do.
func Dial(ctx context.Context, config Config) (*Pool, error) {
	return dialPool(ctx, config, defaultBounds)
}

func dialPool(ctx context.Context, config Config, limits bounds) (*Pool, error) {
	if room := limits.messageSize - headroom; len(config.Source) > room {
		return nil, fmt.Errorf("the program takes %d bytes, and a client accepts %d (run it without clients)",
			len(config.Source), room)
	}
	description, err := describe(config.Program)
	if err != nil {
		return nil, err
	}
	pool := &Pool{config: config, bounds: limits, peers: make([]*peer, len(config.Addresses))}
	failures := make([]error, len(config.Addresses))
	var dials sync.WaitGroup
	for i, address := range config.Addresses {
		dials.Go(func() {
			var err error
			if pool.peers[i], err = dial(ctx, address, config.Keys, limits); err == nil {
				err = pool.peers[i].load(ctx, config.Source, description)
			}
			if err != nil {
				failures[i] = fmt.Errorf("client %s: %w", address, err)
			}
		})
	}
	dials.Wait()
	pool.peers = slices.DeleteFunc(pool.peers, func(p *peer) bool { return p == nil })
	if err := errors.Join(failures...); err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return pool, nil
}

// Close hangs up, and closes the local target if there is one.
func (p *Pool) Close() error {
	for _, peer := range p.peers {
		peer.close()
	}
	if p.local != nil {
		return p.local.Close()
	}
	return nil
}

// A share is the inputs [from, to) of a batch.
type share struct {
	from, to int
	place    place
	peer     *peer
	call     *call
	reply    *executeReply
}

type place int

const (
	undecided place = iota
	onClient
	onThisMachine
)

// errEnough says that the visitor wants no more results.
var errEnough = errors.New("the rest of the batch is dropped")

// Execute implements trace.Executor.
func (p *Pool) Execute(ctx context.Context, batch *trace.Batch, visit trace.Visitor) error {
	// The shares are in the order of their inputs. The first is always dealt with next, and
	// whatever is left of it takes its place.
	shares := []share{{to: len(batch.Inputs)}}
	for len(shares) > 0 {
		var left []share
		var err error
		switch first := shares[0]; first.place {
		case undecided:
			left = p.spread(batch, first.from, first.to)
		case onClient:
			left, err = p.collect(ctx, first, visit)
		case onThisMachine:
			err = p.runLocally(ctx, batch, first, visit)
		}
		if errors.Is(err, errEnough) {
			return nil
		}
		if err != nil {
			return err
		}
		shares = append(left, shares[1:]...)
	}
	return nil
}

// spread starts an equal share of [from, to) on each client, as far as the messages allow.
func (p *Pool) spread(batch *trace.Batch, from, to int) []share {
	if from == to {
		return nil
	}
	if len(p.peers) == 0 {
		return []share{{from: from, to: to, place: onThisMachine}}
	}
	// A call may outlast Execute, so it shares no memory with the batch.
	covered := slices.Clone(batch.Covered)
	room := p.bounds.messageSize - headroom - 2*len(covered)
	var filter *trace.Filter
	if f := batch.Filter; f != nil {
		filter = &trace.Filter{Path: slices.Clone(f.Path), Skip: slices.Clone(f.Skip)}
		room -= 9*len(f.Path) + len(f.Skip)
	}
	count := min((to-from+len(p.peers)-1)/len(p.peers), maxShareInputs)
	var shares []share
	for _, peer := range p.peers {
		request := &executeRequest{Limits: batch.Limits, Covered: covered, Filter: filter}
		end := from
		for ; end < min(from+count, to) && len(request.Inputs) < shareSize; end++ {
			packed := packInput(request.Inputs, batch.Inputs[end])
			if len(packed) > room {
				break
			}
			request.Inputs = packed
		}
		if end == from {
			end++
			shares = append(shares, share{from: from, to: end, place: onThisMachine})
		} else {
			reply := new(executeReply)
			call := peer.start(executeMethod, request, reply, workTime(batch.Limits))
			shares = append(shares, share{from, end, onClient, peer, call, reply})
		}
		if from = end; from == to {
			return shares
		}
	}
	return append(shares, share{from: from, to: to})
}

// collect visits the results that a client returns, and returns the inputs that still lack one.
func (p *Pool) collect(ctx context.Context, s share, visit trace.Visitor) ([]share, error) {
	fault := s.call.wait(ctx)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if fault == nil && len(s.reply.Results) == 0 {
		return []share{{from: s.from, to: s.from + 1, place: onThisMachine}, {from: s.from + 1, to: s.to}}, nil
	}
	for fault == nil && len(s.reply.Results) > 0 {
		if fault = p.nextResult(s); fault == nil {
			if !visit(s.from, &p.result) {
				return nil, errEnough
			}
			s.from++
		}
	}
	if fault != nil {
		p.drop(s.peer, fault)
	}
	return []share{{from: s.from, to: s.to}}, nil
}

// nextResult moves the first result of a reply to p.result.
func (p *Pool) nextResult(s share) (err error) {
	if s.from == s.to {
		return errors.New("it sent more results than it had inputs")
	}
	if s.reply.Results, err = unpackResult(s.reply.Results, &p.result); err == nil {
		err = checkResult(&p.result, p.config.Program)
	}
	if err != nil {
		return fmt.Errorf("it sent %w", err)
	}
	return nil
}

func (p *Pool) drop(lost *peer, cause error) {
	i := slices.Index(p.peers, lost)
	if i < 0 {
		return // an earlier share of it has failed too
	}
	lost.close()
	p.peers = slices.Delete(p.peers, i, i+1)
	heir := "the other clients"
	if len(p.peers) == 0 {
		heir = "this machine"
	}
	p.config.Warn(fmt.Sprintf("client %s is lost: %v; its inputs now run on %s", lost.address, cause, heir))
}

func (p *Pool) runLocally(ctx context.Context, batch *trace.Batch, s share, visit trace.Visitor) error {
	if p.local == nil {
		local, err := p.config.Local()
		if err != nil {
			return err
		}
		p.local = local
	}
	part := *batch
	part.Inputs = batch.Inputs[s.from:s.to]
	wanted := true
	err := p.local.Execute(ctx, &part, func(i int, result *trace.Result) bool {
		wanted = visit(s.from+i, result)
		return wanted
	})
	if err == nil && !wanted {
		return errEnough
	}
	return err
}

package fuzz

import (
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/trace"
)

// begin makes sure of one test, and runs what there is to start from.
func (w *worker) begin() error {
	w.schedule.current = &arm{}
	mayRead := true
	if w.number == 0 {
		var err error
		if mayRead, err = w.runEmptyInput(); err != nil {
			return err
		}
	}
	w.seeding = true
	if err := w.runResumed(); err != nil {
		return err
	}
	if err := w.runSeeds(); err != nil {
		return err
	}
	w.seeding, w.schedule.lastFind = false, w.schedule.elapsed
	if _, err := w.keeper.submit(offer{seeded: true}); err != nil || mayRead {
		return err
	}
	return stop(SearchExhausted)
}

func (w *worker) runEmptyInput() (mayRead bool, err error) {
	first := news{offer: offer{Claim: ledger.Claim{Steps: w.Limits.Steps}}, claims: true}
	err = w.runTraced(trace.Batch{Inputs: []input.Input{{}}, Limits: w.Limits}, func(_ int, result *trace.Result) bool {
		first.Input = w.fit(result.Input.Clone())
		// A run that took its process with it says nothing of what it read, and one that a check has ended may be let go on.
		sawEnd := result.Termination == trace.Normal || result.Fault != trace.Fault{} && result.Fault.Cause != trace.ByCheck
		mayRead = result.Input.Len() > 0 || !sawEnd
		return true
	})
	if err != nil {
		return false, err
	}
	w.news = append(w.news, first)
	return mayRead, w.confirm()
}

// runResumed makes an entry of each resumed test of values. The loop judges byte strings for itself.
func (w *worker) runResumed() error {
	if w.number > 0 {
		return nil
	}
	var inputs []input.Input
	for _, test := range w.Resumed {
		inputs = append(inputs, w.fit(test.Input))
		if w.loop == nil {
			if err := w.addEntry(inputs[len(inputs)-1]); err != nil {
				return err
			}
		}
	}
	return w.runGiven(inputs)
}

func (w *worker) runSeeds() error {
	for w.Seeds != nil {
		batch, err := w.Seeds.Next()
		if len(batch) == 0 {
			return err
		}
		var inputs []input.Input
		for _, data := range batch {
			inputs = append(inputs, w.fit(w.Raw(data)))
		}
		start := time.Now()
		if err := w.runGiven(inputs); err != nil {
			return err
		}
		w.seedsRun.Add(int64(len(batch)))
		// Seeds may take long enough to repay the optimized build.
		w.schedule.elapsed += time.Since(start).Seconds()
		if err := w.upgrade(); err != nil {
			return err
		}
	}
	return nil
}

// takeUpNewSeeds runs what has come into the folders of the seeds since, as from other runs that share them.
func (w *worker) takeUpNewSeeds() error {
	if w.number > 0 || w.loop == nil || w.Seeds == nil || !w.Seeds.Refresh(w.ctx) {
		return nil
	}
	w.schedule.current = &arm{}
	for {
		batch, err := w.Seeds.Next()
		if len(batch) == 0 {
			return err
		}
		var inputs []input.Input
		for _, data := range batch {
			inputs = append(inputs, input.OfBytes(data))
		}
		if err := w.loop.TakeUp(inputs); err != nil {
			return err
		}
	}
}

func (w *worker) runGiven(inputs []input.Input) error {
	if len(inputs) == 0 {
		return nil
	}
	if w.loop != nil {
		return w.loop.Seed(slices.DeleteFunc(inputs, func(in input.Input) bool { return in.Bytes == nil }))
	}
	return w.runTraced(trace.Batch{Inputs: inputs, Limits: w.wideLimits()}, func(int, *trace.Result) bool { return true })
}

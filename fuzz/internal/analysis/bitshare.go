package analysis

import "slices"

// sharedPerOutcome bounds the bits kept for one outcome to the latest, since each costs a run at
// every later node of the instruction.
const sharedPerOutcome = 32

// outcome is a Boolean instruction, in any context, and a direction.
type outcome struct {
	site      uint32
	direction bool
}

func (t *Target) wanted() outcome { return outcome{t.record().Site, !t.record().Direction()} }

// Bitshare tries the sensitive bits with which a minimization flipped the same instruction the
// same way at another node. It reports whether that flipped the target.
func (a *Analyzer) Bitshare(target *Target) (bool, error) {
	p, known := &a.probe, a.shared[target.wanted()]
	p.aim(target, len(known))
	for _, bytes := range known {
		at := p.propose(p.origin)
		p.eachSensitiveByte(func(variable, shift int) {
			if bytes != "" {
				at[variable] = p.confine(variable, at[variable]&^(0xff<<shift)|uint64(bytes[0])<<shift)
				bytes = bytes[1:]
			}
		})
	}
	_, err := p.measure()
	return conclude(err)
}

// HasShared reports whether Bitshare has anything to try for an outcome of a site.
func (a *Analyzer) HasShared(site uint32, direction bool) bool {
	return len(a.shared[outcome{site, direction}]) > 0
}

// concludeMinimization is conclude, and hands the bits that flipped the node to bitshare.
func (a *Analyzer) concludeMinimization(err error) (bool, error) {
	flipped, err := conclude(err)
	if !flipped {
		return false, err
	}
	p := &a.probe
	var bytes []byte
	p.eachSensitiveByte(func(variable, shift int) { bytes = append(bytes, byte(p.flip[variable]>>shift)) })
	if known := a.shared[p.target.wanted()]; !slices.Contains(known, string(bytes)) {
		a.shared[p.target.wanted()] = append(known[max(0, len(known)+1-sharedPerOutcome):], string(bytes))
	}
	return true, nil
}

// eachSensitiveByte visits the target's sensitive bytes in the order of the input.
func (p *probe) eachSensitiveByte(visit func(variable, shift int)) {
	for variable, mask := range p.masks {
		for shift := 0; shift < 64; shift += 8 {
			if mask>>shift&0xff != 0 {
				visit(variable, shift)
			}
		}
	}
}

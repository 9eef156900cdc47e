package fuzz

import (
	"cmp"
	"slices"

	"seltzer/fuzz/program"
)

// The optimized build takes in functions until they hold this part of the heat.
const wantedHeatShare = 0.97

// function is the sites of one function of the program.
type function struct {
	firstSite, sites uint32
	heat             int64
	optimized        bool
}

// heatMap knows in which functions the runs spend their time.
type heatMap []function

func newHeatMap(p *program.Program) heatMap {
	var functions heatMap
	block := int32(0)
	for number, site := range p.Sites {
		starts := number == 0
		for ; block <= site.Block; block++ {
			starts = starts || p.Blocks[block].Entry
		}
		if starts {
			functions = append(functions, function{firstSite: uint32(number)})
		}
		functions[len(functions)-1].sites++
	}
	return functions
}

// add takes in the heat of each site. What was known fades by half, since the search moves on.
func (m heatMap) add(heat []int64) {
	for i := range m {
		f := &m[i]
		f.heat /= 2
		for _, count := range heat[f.firstSite:][:f.sites] {
			f.heat += count
		}
	}
}

// overlay is a choice of functions to optimize.
type overlay struct {
	functions []*function
	sites     int
	// gain is the part of the heat that the present build has not optimized, and this one would.
	gain float64
}

// choose returns the functions that have most of the heat in the least code.
func (m heatMap) choose() overlay {
	var total, taken int64
	byDensity := make([]*function, len(m))
	for i := range m {
		byDensity[i], total = &m[i], total+m[i].heat
	}
	slices.SortFunc(byDensity, func(a, b *function) int { return cmp.Compare(b.heat*int64(a.sites), a.heat*int64(b.sites)) })
	var o overlay
	for _, f := range byDensity {
		if float64(taken) >= wantedHeatShare*float64(total) {
			break
		}
		o.functions, o.sites, taken = append(o.functions, f), o.sites+int(f.sites), taken+f.heat
		if !f.optimized {
			o.gain += float64(f.heat) / float64(total)
		}
	}
	return o
}

// adopt notes that the overlay is the present build, and returns a site of each of its functions.
func (m heatMap) adopt(o overlay) []uint32 {
	for i := range m {
		m[i].optimized = false
	}
	var sites []uint32
	for _, f := range o.functions {
		f.optimized, sites = true, append(sites, f.firstSite)
	}
	return sites
}

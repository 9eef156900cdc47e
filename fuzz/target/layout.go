package target

import (
	"unsafe"

	"seltzer/fuzz/trace"
)

// This file is the Go view of llvmpass/runtime/shared.h, where the fields are explained.

// The most that one run can read and record. Wider limits are cut down to these.
const (
	MaxValues  = 1 << 21
	maxRecords = 1 << 21
)

const (
	placeCount    = 4096
	placeHints    = 13
	maxFavoured   = 16
	maxLogOptions = 16
	maxWords      = 64
	rowOfStream   = 1<<16 - 1
)

const (
	commandExecute = iota
	commandExplore
	commandMove
)

const (
	optionFork = 1 << iota
	optionEndWithInput
	optionExtend
	optionReplay
	optionPatch
	optionGarbage
	optionFilter
	optionText
	optionBytes
	optionSubstitute
	optionDescend
	optionGrow
)

type inputHeader struct {
	values, string, windowStart, windowLength uint32
}

// Slot is one value that a run read.
type Slot struct {
	Value uint64
	Place uint32 // a hash of the call that read it, and of that call's context
	Kind  uint32 // an input.Kind
}

// Patch sets one value of an input.
type Patch struct {
	Value     uint64
	Index     uint32
	Continues uint32 // not zero if the next patch belongs to the same run
}

//nolint:unused // only the target reads the range
type place struct {
	low, high     uint64
	hasRange, row uint16
	hintCount     uint32
	hints         [placeHints]uint64
}

type resultHeader struct {
	records, slots, goals            uint32
	termination, coverage, cut, luck uint8
	raised                           uint32
	faultAddress                     uint32
	faultSignal, faultCause          uint8
	raisedCount, cheaper             uint8
	ateTest, readStdin               uint8
	features, rejected               uint8
	number, string                   uint32
	steps                            int64
}

type moveHeader struct {
	from           uint64
	slots, padding uint32
}

type arrivalHeader struct {
	state, coarse       uint64
	place, slots, goals uint32
	steps               int32
	outcome, coverage   uint32
}

type limits struct {
	traceLength, stackSize, inputBytes, values uint32
	steps                                      int32
	milliseconds                               uint32
	memory, fill                               uint64
}

type exploration struct {
	seed                                 uint64
	budget                               int64
	maxRuns, parentLength, partnerLength uint32
	keep, focus, favouredCount           uint32
	favoured                             [maxFavoured]uint32
	text                                 text
}

type word struct {
	length uint8
	bytes  [LongestWord]byte
}

type text struct {
	start, length, sizing, sizeIndex uint32
	wordCount, cost, featureCount    uint32
	longest                          uint32
	features                         [MaxFeatures]Feature
}

type regions struct {
	covered, excused                                   uint32
	ceilings, watch, nearest, places, heat, words      uint32
	filterWatch, filterPath, inputs, results, log, end uint32
}

type header struct {
	regions                 regions
	command, options        uint32
	inputCount, resultCount uint32
	fullRuns, partialRuns   uint32
	shunnedLuck, abortsFail uint32
	limits                  limits
	exploration             exploration
	forks                   uint32
	forkCause               [60]byte
}

type logHeader struct {
	options        [maxLogOptions]uint64
	used, capacity uint32
}

// layOut sizes the regions for a program. The memory is sparse, so room costs nothing until used.
func layOut(sites, goals int) regions {
	const (
		page      = 4096
		slotBytes = int(unsafe.Sizeof(Slot{}))
		// The target stops adding results at less than this, so one more of any size must fit.
		replyBytes = 1 << 20
		logBytes   = 64 << 20
	)
	end := page
	next := func(size int) uint32 {
		start := end
		end += (size + page) / page * page
		return uint32(start)
	}
	return regions{
		covered:     next(goals),
		excused:     next(goals),
		ceilings:    next(2 * sites),
		watch:       next(sites),
		nearest:     next(2 * sites * 8),
		places:      next(placeCount * int(unsafe.Sizeof(place{}))),
		heat:        next(2 * sites * 4),
		words:       next(maxWords * int(unsafe.Sizeof(word{}))),
		filterWatch: next(sites),
		filterPath:  next((maxRecords + 1) * 8),
		inputs:      next((MaxValues + maxPartner) * slotBytes),
		results:     next(replyBytes + maxRecords*int(unsafe.Sizeof(trace.Record{})) + MaxValues*slotBytes + 4*goals + MaxText),
		log:         next(logBytes),
		end:         uint32(end),
	}
}

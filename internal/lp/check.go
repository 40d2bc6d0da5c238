package lp

import (
	"errors"
	"slices"

	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// Whatever comes from a peer or a file passes one of these checks first. After that, the
// messages inside it are not nil, and its hashes, counts and indices are in range.

// stepsMax keeps sums of steps from overflowing.
const stepsMax = 1 << 62

func validStep(step int64) bool { return step >= 0 && step <= stepsMax }

func checkBlobs(blobs ...*wire.Blob) error {
	for _, b := range blobs {
		if len(b.GetHash()) != len(store.Hash{}) || b.Size < 0 || b.Size > blobBytesMax {
			return errors.New("a blob has a bad hash or size")
		}
	}
	return nil
}

func checkInputs(scenario []byte, inputs []*wire.Input) error {
	if len(scenario) > scenarioBytesMax || len(inputs) > inputsMax {
		return errors.New("the scenario is too large, or has too many inputs")
	}
	return checkBlobs(inputBlobs(inputs)...)
}

func checkRun(r *wire.Run) error {
	if r == nil || r.Time <= 0 || r.Time > stepsMax || !validStep(r.Steps) {
		return errors.New("the run is missing or malformed")
	}
	return checkInputs(r.Scenario, r.Inputs)
}

func checkSeat(s *wire.Seat) error {
	if s.GetId() == "" || s.Workers == 0 || s.Workers > 1<<16 || !(s.CoreSpeed > 1e-30 && s.CoreSpeed < 1e30) {
		return errors.New("a member is malformed")
	}
	return nil
}

func checkSeats(seats []*wire.Seat) error {
	if len(seats) > membersMax {
		return errors.New("there are too many members")
	}
	for i, s := range seats {
		if err := checkSeat(s); err != nil {
			return err
		}
		if i > 0 && seats[i-1].Id >= s.Id {
			return errors.New("the members are out of order")
		}
	}
	return nil
}

func checkHistory(h *wire.History) error {
	if h == nil || len(h.Stops) > eventsMax || len(h.Recoveries) > eventsMax ||
		!validStep(h.Number) || !validStep(h.WallTime) || !validStep(h.StepTime) {
		return errors.New("the run's history is malformed")
	}
	return nil
}

// checkStanding allows nil, which is that of a run that has never opened an epoch.
func checkStanding(s *wire.Standing) error {
	if s == nil {
		return nil
	}
	if len(s.Members) > membersMax {
		return errors.New("there are too many members")
	}
	return checkHistory(s.History)
}

func checkLedger(l *wire.Ledger, step int64) error {
	bad := errors.New("the series does not fit its step")
	if l == nil || l.Rows != step || l.Stride < 1 || l.Stride > stepsMax || l.Rows/l.Stride > sketchRowsMax || l.Width > 1<<16 {
		return bad
	}
	width, paged := int64(l.Width), max(l.Rows-1, 0)/pageRows
	if width == 0 {
		paged = 0
	}
	if int64(len(l.Pages)) != paged || int64(len(l.Tail)) != (l.Rows-paged*pageRows)*width || int64(len(l.Sketch)) != l.Rows/l.Stride*width ||
		slices.ContainsFunc(l.Pages, func(b *wire.Blob) bool { return b.Size != 8*pageRows*width }) {
		return bad
	}
	return checkBlobs(l.Pages...)
}

func checkManifest(m *wire.Manifest) error {
	if m == nil || !validStep(m.Step) || len(m.Shards) > membersMax || len(m.Snapshots) > 2*snapshotsMax {
		return errors.New("the manifest is missing or malformed")
	}
	for _, s := range m.Snapshots {
		if err := checkBlobs(s.Shards...); err != nil {
			return err
		}
	}
	return errors.Join(checkInputs(m.Scenario, m.Inputs), checkBlobs(m.Shards...), checkLedger(m.Ledger, m.Step))
}

func checkRecord(r *wire.Record) error {
	if err := errors.Join(checkRun(r.Run), checkStanding(r.Standing)); err != nil || r.Outcome == nil {
		return err
	}
	switch r.Outcome.Kind {
	case wire.Outcome_FAILED, wire.Outcome_CANCELLED:
		return nil
	case wire.Outcome_FINISHED:
		if _, err := readSummary(r.Outcome); err != nil {
			return err
		}
		return checkManifest(r.Outcome.Final)
	}
	return errors.New("the outcome is of no known kind")
}

func checkCharter(c *wire.Charter) error {
	if err := errors.Join(checkSeats(c.Members), checkManifest(c.Base), checkHistory(c.History)); err != nil {
		return err
	}
	if c.Epoch.GetCounter() == 0 || len(c.Members) == 0 || len(c.Donors) > membersMax || len(c.Loaders) != len(c.Base.Shards) ||
		(len(c.Donors) > 0) != (c.Plan != nil) || len(c.Donors) > 0 && len(c.Loaders) > 0 ||
		len(c.Donors)+len(c.Loaders) == 0 && c.Base.Step > 0 || c.Stopped && len(c.History.Stops) == 0 ||
		slices.ContainsFunc(c.Loaders, func(rank uint32) bool { return int(rank) >= len(c.Members) }) {
		return errors.New("the epoch's charter is malformed")
	}
	return nil
}

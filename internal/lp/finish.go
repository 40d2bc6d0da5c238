package lp

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/wire"
)

// lastPictureMax is how many entities, over all LPs, the picture of a finished run keeps.
const lastPictureMax = 12_000

// ending is what an LP takes from its engine after the last step.
type ending struct {
	digest   engine.Digest
	cut      int64
	entities int
	picture  *wire.Sample
}

// endOf takes the entities of all LPs together, as far as they are known.
func endOf(eng *engine.Engine, total int64) ending {
	own := eng.Entities()
	return ending{eng.Digest(), eng.Cut(), own, eng.Sample(int(lastPictureMax*int64(own)/max(total, int64(own), 1)) + 1)}
}

// population is the entities of all LPs by their beacons. One with no news counts as an even share.
func (n *Node) population(e *epoch) int64 {
	total := n.run.work.entities
	for _, p := range e.members {
		if p.peer == nil {
			continue
		}
		if b := p.peer.beacon; p.peer.shares(n.run) && b.Step > e.first() {
			total += min(max(b.Entities, 0), 1<<40)
		} else {
			total += int64(n.run.world.Entities / len(e.members))
		}
	}
	return total
}

func (end ending) apply(r *run, own *wire.Saved) {
	own.DigestLow, own.DigestHigh, own.Cut = end.digest[0], end.digest[1], end.cut
	r.work.entities, r.work.picture = int64(end.entities), end.picture
}

// noteLastStep stops the clock of step_seconds, before the state is saved.
func (n *Node) noteLastStep(e *epoch, own *wire.Saved) {
	if own.History = n.run.clock.stamp(n.now, n.run.standing.History); e.self != 0 {
		own.History.Stops, own.History.Recoveries = nil, nil // Rank 0's go in the summary.
	}
}

// signOff adds the rest of what the summary needs from this LP.
func (n *Node) signOff(e *epoch, own *wire.Saved) {
	own.History.WallTime = int64(n.now - n.run.clock.wall)
	own.Totals, _ = json.Marshal(n.totals(&n.run.work)) // It has only finite numbers and strings.
}

// finish ends the run. Every LP does so by itself, with the same result.
func (n *Node) finish(e *epoch, s *save, m *wire.Manifest) {
	w, h := n.run.world, s.saved[0].History
	sum := Summary{
		Model: w.Scenario.Model, Steps: m.Step, Seed: w.Scenario.Seed, Stats: map[string]Number{},
		EntitySteps: m.Counts.EntitySteps, LCR: lcr(float64(m.Counts.Local), float64(m.Counts.Remote)), Migrations: m.Counts.Migrations,
		Stops: stops(h), Recoveries: int(h.GetRecoveryCount()), RecoveredAt: recoveries(h),
	}
	for i, v := range lastRow(m.Ledger) {
		sum.Stats[w.Statistics[i].Name] = Number(v)
	}
	var (
		digests []engine.Digest
		cut     int64
	)
	for rank, p := range e.members {
		saved := s.saved[rank]
		var lp LPSummary
		if err := json.Unmarshal(saved.Totals, &lp); err != nil {
			n.fault(e, fmt.Errorf("the totals of %s: %w", n.name(p.id), err))
			return
		}
		sum.LPs, sum.Entities = append(sum.LPs, lp), sum.Entities+lp.Entities
		sum.StepSeconds = max(sum.StepSeconds, time.Duration(saved.History.GetStepTime()).Seconds())
		sum.WallSeconds = max(sum.WallSeconds, time.Duration(saved.History.GetWallTime()).Seconds())
		digests, cut = append(digests, engine.Digest{saved.DigestLow, saved.DigestHigh}), cut+saved.Cut
	}
	if sum.Digest = w.Digest(digests); w.Network != nil {
		sum.EdgeCut = new(cut / 2)
	}
	if !w.Scenario.Output.Entities {
		m.Shards = nil
	}
	text, err := json.Marshal(sum)
	if err != nil {
		n.fault(e, err)
		return
	}
	n.conclude(&wire.Outcome{Kind: wire.Outcome_FINISHED, Final: m, Summary: text})
}

func readSummary(o *wire.Outcome) (*Summary, error) {
	s := new(Summary)
	if err := json.Unmarshal(o.Summary, s); err != nil || len(s.LPs) > membersMax {
		return nil, errors.New("the run's summary is malformed")
	}
	return s, nil
}

func stops(h *wire.History) []Stop {
	list := make([]Stop, len(h.GetStops()))
	for i, s := range h.GetStops() {
		list[i] = Stop{s.Step, s.Protocol, s.Reason, time.Duration(s.Time).Seconds()}
	}
	return list
}

func recoveries(h *wire.History) []Recovery {
	list := make([]Recovery, len(h.GetRecoveries()))
	for i, r := range h.GetRecoveries() {
		list[i] = Recovery{r.Step, r.From}
	}
	return list
}

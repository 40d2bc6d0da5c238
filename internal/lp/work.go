package lp

import (
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/timeline"
	"github.com/starling-sim/starling/internal/wire"
)

// counts is work that is part of the result, so a recovery takes it back.
type counts struct{ entitySteps, local, remote, migrations int64 }

func (c *counts) add(r *engine.Report) {
	c.merge(counts{r.EntitySteps, r.Local, r.Remote, r.Migrations})
}

func (c *counts) merge(o counts) {
	*c = counts{c.entitySteps + o.entitySteps, c.local + o.local, c.remote + o.remote, c.migrations + o.migrations}
}

func (c counts) wire() *wire.Counts {
	return &wire.Counts{EntitySteps: c.entitySteps, Local: c.local, Remote: c.remote, Migrations: c.migrations}
}

func countsFromWire(c *wire.Counts) counts {
	return counts{c.GetEntitySteps(), c.GetLocal(), c.GetRemote(), c.GetMigrations()}
}

// lcr is 1 where nothing interacts, since nothing is remote.
func lcr(local, remote float64) float64 {
	if local+remote <= 0 {
		return 1
	}
	return local / (local + remote)
}

// recentWeight is that of the last step in the running means.
const recentWeight = 1.0 / 8

// work is all that this daemon has done for a run, kept for people to look at.
type work struct {
	step, steps, entities int64
	// neighbours are ranks among members.
	neighbours []int
	members    []*wire.Seat
	ledger     *wire.Ledger
	// picture is the last one, once the engine is gone.
	picture *wire.Sample

	counts counts
	// busy is the time of all stepping jobs, which the engine's own account is part of.
	busy, compute, exchange, sort, migration time.Duration
	wait, stop, checkpoint                   time.Duration
	workerBusy                               []time.Duration
	messages, bytes                          int64

	recent   struct{ compute, wait, local, remote float64 }
	timeline timeline.Timeline
}

func (w *work) add(step int64, r *engine.Report, busy, wait time.Duration) {
	w.step, w.entities = step, int64(r.Entities)
	w.steps++
	w.counts.add(r)
	w.busy, w.wait = w.busy+busy, w.wait+wait
	w.compute, w.exchange, w.sort, w.migration = w.compute+r.Compute, w.exchange+r.Exchange, w.sort+r.Sort, w.migration+r.Migration
	weight := max(recentWeight, 1/float64(w.steps))
	blend := func(mean *float64, v float64) { *mean += weight * (v - *mean) }
	blend(&w.recent.compute, busy.Seconds())
	blend(&w.recent.wait, wait.Seconds())
	blend(&w.recent.local, float64(r.Local))
	blend(&w.recent.remote, float64(r.Remote))
	w.timeline.Add(step, timeline.Cost{Compute: busy, Wait: wait, Local: r.Local, Remote: r.Remote})
}

func (w *work) neighbourIDs() []string {
	ids := make([]string, len(w.neighbours))
	for i, rank := range w.neighbours {
		ids[i] = w.members[rank].Id
	}
	return ids
}

func (n *Node) totals(w *work) LPSummary {
	// What the engine does not account for is packing, unpacking and handing over.
	exchange := max(w.exchange, w.busy-w.compute-w.sort-w.migration)
	s := LPSummary{
		ID: n.config.ID, Name: n.config.Name, Entities: w.entities, Neighbours: w.neighbourIDs(),
		ComputeSeconds: w.compute.Seconds(), WaitSeconds: w.wait.Seconds(), ExchangeSeconds: exchange.Seconds(),
		SortSeconds: w.sort.Seconds(), MigrationSeconds: w.migration.Seconds(), StopSeconds: w.stop.Seconds(),
		CheckpointSeconds: w.checkpoint.Seconds(), WorkerBusySeconds: make([]float64, len(w.workerBusy)),
		Steps: w.steps, EntitySteps: w.counts.entitySteps, Local: w.counts.local, Remote: w.counts.remote,
		Migrations: w.counts.migrations, MessagesSent: w.messages, BytesSent: w.bytes,
	}
	for i, t := range w.workerBusy {
		s.WorkerBusySeconds[i] = t.Seconds()
	}
	if n.config.PeakRSS != nil {
		s.PeakRSSBytes = n.config.PeakRSS()
	}
	return s
}

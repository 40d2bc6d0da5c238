package lp

import (
	"cmp"
	"math"
	"time"

	"github.com/starling-sim/starling/internal/wire"
)

const (
	gaugeEvery = 50 * time.Millisecond
	// gaugeMemory is the busy time over which an old measurement fades.
	gaugeMemory = 2 * time.Second
	// gaugeBusyMin is the least real time that says more than noise.
	gaugeBusyMin  = 20 * time.Millisecond
	efficiencyMin = 0.05
)

// gauge measures how much of a core each worker gets. Time per entity cannot tell a busy machine
// from dear entities, but processor time against the workers' wall time can.
type gauge struct {
	// cpu and busy are fading totals, in nanoseconds.
	cpu, busy float64
	// fresh is the workers' time since the sample that read used at sampledAt.
	fresh, used, sampledAt time.Duration

	pingedAt, messageTime time.Duration
}

func (g *gauge) restart(n *Node) {
	if g.fresh, g.sampledAt = 0, n.now; n.config.CPU != nil {
		g.used = n.config.CPU()
	}
}

func (g *gauge) observe(n *Node, workerBusy []time.Duration) {
	for _, t := range workerBusy {
		g.fresh += t
	}
	if n.now-g.sampledAt >= gaugeEvery {
		g.sample(n)
	}
}

func (g *gauge) sample(n *Node) {
	fresh, before := float64(g.fresh), g.used
	if g.restart(n); fresh > 0 {
		kept := math.Exp(-fresh / float64(gaugeMemory) / float64(n.config.Engine.Workers))
		g.cpu, g.busy = g.cpu*kept+float64(g.used-before), g.busy*kept+fresh
	}
}

// efficiency returns 0 if it is unknown.
func (g *gauge) efficiency(n *Node) float64 {
	if g.cpu <= 0 || n.config.Engine.Clock != nil && g.busy < float64(gaugeBusyMin) {
		return 0
	}
	return min(max(g.cpu/g.busy, efficiencyMin), 1)
}

func together(a, b *wire.Seat) bool { return a == b || a.Machine != "" && a.Machine == b.Machine }

// coreSpeed is the mean of what the daemons of one machine measured of its cores.
func coreSpeed(seats []*wire.Seat, i int) float64 {
	total, count := 0.0, 0.0
	for _, s := range seats {
		if together(s, seats[i]) {
			total, count = total+s.CoreSpeed, count+1
		}
	}
	return total / count
}

// speeds returns each member's speed. Daemons with more workers than their machine has cores slow
// each other down by chance, so they share one efficiency.
func speeds(seats []*wire.Seat, efficiencies map[string]float64) []float64 {
	out := make([]float64, len(seats))
	for i, seat := range seats {
		workers, total, measured := 0.0, 0.0, 0.0
		for _, s := range seats {
			if together(s, seat) {
				workers += float64(s.Workers)
				if e := efficiencies[s.Id]; e > 0 {
					total, measured = total+e, measured+1
				}
			}
		}
		efficiency := cmp.Or(efficiencies[seat.Id], 1)
		if cores := float64(seat.Cores); cores > 0 && workers > cores {
			if efficiency = cores / workers; measured > 0 {
				efficiency = min(efficiency, total/measured)
			}
		}
		out[i] = coreSpeed(seats, i) * efficiency * float64(seat.Workers)
	}
	return out
}

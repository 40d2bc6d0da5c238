// Package predict estimates the step time of a cluster that one does not have yet.
//
// [Measure] steps real engines in this process, with the world whole and cut in
// several ways, and fits what an LP computes and sends to the shape of its share.
// A [Fit] then works out the shares of any cluster from the world's own tiles, and has
// [loadbalance.Predict] run the recursion of neighbours waiting for each other.
//
// Load is taken to be even over the tiles, as balancing makes it over the LPs. Times
// are in seconds.
package predict

import (
	"math"
	"time"

	"github.com/starling-sim/starling/loadbalance"
	"github.com/starling-sim/starling/topology"
)

// DaemonsMax is the largest cluster that can be predicted.
const DaemonsMax = 10_000

// What a daemon spends on the encrypted stream, to send a frame and receive another.
// Engines in one process cannot show it, so these are estimates from a bare libp2p stream on loopback.
const (
	streamSecondsPerFrame = 30e-6
	streamSecondsPerByte  = 5e-9
)

const (
	// drawsWanted keeps the recursion quick: a large cluster runs it for fewer steps.
	drawsWanted                          = 500_000
	recursionStepsMin, recursionStepsMax = 20, 1000

	// WorthwhileGain is the least share of the step time that more machines must save.
	WorthwhileGain = 0.1
)

// Network is what joins the machines.
type Network struct {
	// Latency is one way.
	Latency time.Duration
	// BitsPerSecond is that of each machine's port, in each direction.
	BitsPerSecond float64
}

// Fit is how the costs of a step follow from an LP's share of one world.
type Fit struct {
	// Steps is how many were measured.
	Steps int

	territory *topology.Territory
	// allLinked holds where every LP waits for every other.
	allLinked bool
	// alone is the step of one LP that has the whole world.
	alone float64
	// What division adds to an LP's computing.
	perLP, perFrame, perByte float64
	rounds                   []roundFit
	computeShape, sendShape  float64
}

type roundFit struct {
	// The bytes that an LP receives: for each frame, for a border as large as the world,
	// and for what may come from anywhere if the whole world were its share.
	perFrame, perBorder, perFar float64
	// interior is the computing done while frames travel, were all the world interior.
	interior float64
}

func (r roundFit) bytes(s share) float64 {
	return r.perFrame*float64(s.frames) + r.perBorder*s.border + r.perFar*s.far
}

// Step returns the mean time of a step on a cluster.
func (f *Fit) Step(layout Layout, daemons int, n Network) float64 {
	if daemons == 1 {
		return f.alone
	}
	shares := divide(f.territory, layout.owners(f.territory, daemons), daemons, f.allLinked)
	c := loadbalance.Cluster{Compute: make([]loadbalance.Gamma, daemons), Links: make([][]loadbalance.Link, daemons)}
	draws := daemons
	for lp, s := range shares {
		compute, send := f.costs(s, n)
		if f.allLinked {
			compute += send
		}
		c.Compute[lp] = loadbalance.Gamma{Mean: compute, Shape: f.computeShape}
		for _, from := range s.neighbours {
			c.Links[lp] = append(c.Links[lp], loadbalance.Link{From: from, Send: loadbalance.Gamma{Mean: send, Shape: f.sendShape}})
		}
		draws += len(s.neighbours)
	}
	steps := min(max(drawsWanted/draws, recursionStepsMin), recursionStepsMax)
	if !f.allLinked {
		return loadbalance.Predict(c, steps, 1)
	}
	// Every step is as long as its slowest LP's, which spares listing every pair.
	total := 0.0
	for step := range steps {
		total += loadbalance.Predict(c, 1, uint64(step))
	}
	return total / float64(steps)
}

// costs returns an LP's busy time in a step, and how much later than that its
// neighbours' frames come. It computes its interior while they travel, so only the
// rest of their time counts.
func (f *Fit) costs(s share, n Network) (compute, send float64) {
	compute = max(f.alone-f.perLP, 0)*s.area + f.perLP + f.perFrame*float64(s.frames)
	for _, r := range f.rounds {
		bytes := r.bytes(s)
		compute += (f.perByte+streamSecondsPerByte)*bytes + streamSecondsPerFrame*float64(s.frames)
		// All of an LP's frames share its one port.
		send += max(n.Latency.Seconds()+8*bytes/n.BitsPerSecond-r.interior*s.interior, 0)
	}
	return compute, send
}

// Enough returns the cluster beyond which more machines stop helping: the smallest
// whose step no larger one shortens by [WorthwhileGain]. It tries the powers of two.
func (f *Fit) Enough(n Network) (daemons int, step float64) {
	var sizes []int
	var steps []float64
	best := math.Inf(1)
	for size := 1; size < 2*DaemonsMax; size *= 2 {
		daemons := min(size, DaemonsMax, f.territory.Tiles())
		step := f.Step(Blocks, daemons, n)
		if daemons <= max(f.territory.X.Tiles, f.territory.Y.Tiles) { // Any more strips are only bad blocks.
			step = min(step, f.Step(Strips, daemons, n))
		}
		sizes, steps, best = append(sizes, daemons), append(steps, step), min(best, step)
		if daemons == f.territory.Tiles() {
			break // Any more would hold nothing.
		}
	}
	i := 0
	for best < steps[i]*(1-WorthwhileGain) {
		i++
	}
	return sizes[i], steps[i]
}

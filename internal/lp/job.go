package lp

import (
	"time"

	"github.com/starling-sim/starling/internal/engine"
)

// Job is work that is too slow for an event.
type Job struct {
	Lane Lane

	// epoch, unless nil, makes the job pointless once that epoch is over.
	epoch *epoch
	// engine is the one that the job works on, if any.
	engine *engine.Engine
	// start and done are part of an event; run is not.
	start, run, done func()
	cost             time.Duration
}

// Run does the work. It may be called from any goroutine, while the Node handles events.
func (j *Job) Run() {
	if j.engine == nil {
		j.run()
		return
	}
	before := j.engine.Spent()
	j.run()
	j.cost = j.engine.Spent() - before
}

// Cost returns the virtual time that Run spent in the engine.
func (j *Job) Cost() time.Duration { return j.cost }

func (j *Job) pointless() bool { return j.epoch != nil && j.epoch.over }

type lane struct {
	queue   []*Job
	running *Job
}

func (n *Node) queue(j *Job) { n.lanes[j.Lane].queue = append(n.lanes[j.Lane].queue, j) }

// compute queues work on an epoch's engine.
func (n *Node) compute(e *epoch, run, done func()) {
	n.queue(&Job{Lane: EngineLane, epoch: e, engine: e.engine, run: run, done: done})
}

// onDisk queues work on the store.
func (n *Node) onDisk(run, done func()) { n.queue(&Job{Lane: DiskLane, run: run, done: done}) }

func (n *Node) handOutJobs() {
	for i := range n.lanes {
		l := &n.lanes[i]
		for l.running == nil && len(l.queue) > 0 {
			j := l.queue[0]
			l.queue[0] = nil
			if len(l.queue) == 1 {
				l.queue = l.queue[:0]
			} else {
				l.queue = l.queue[1:]
			}
			if j.pointless() {
				continue
			}
			if j.start != nil {
				j.start()
			}
			l.running = j
			n.out.Jobs = append(n.out.Jobs, j)
		}
	}
}

package simnet

import (
	"fmt"
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/lp"
	"github.com/starling-sim/starling/internal/store"
)

// jobTime is what any job costs besides its work in the engine.
const jobTime = time.Microsecond

// Daemon is a machine: a store that lasts, and a process that may come and go.
type Daemon struct {
	// ID sorts as the daemons were added.
	ID    string
	Store *store.Memory
	// Build takes effect at the next start.
	Build string
	// Share is the fraction of its core that other programs leave to the daemon.
	Share float64

	net     *Net
	index   int
	speed   float64
	process *process // nil while it is down
	// cut holds the daemons that it cannot send to.
	cut map[*Daemon]bool
}

// process is one incarnation of a daemon.
type process struct {
	*Daemon
	node *lp.Node
	cpu  time.Duration

	beacon      []byte
	publishing  bool
	publishedAt time.Duration
	// members is by the index of their daemons.
	members []member
	calls   map[lp.Ticket]*Call
	tickets lp.Ticket

	// While it is frozen, all that it would do waits in postponed; while held, its engine's jobs.
	frozen, held bool
	postponed    []func()
}

// Add starts another daemon.
func (n *Net) Add() *Daemon {
	d := &Daemon{ID: fmt.Sprintf("d%03d", len(n.Daemons)), Store: store.NewMemory(), Share: 1, speed: 1, net: n, index: len(n.Daemons), cut: map[*Daemon]bool{}}
	if d.index < len(n.options.Speeds) {
		d.speed = n.options.Speeds[d.index]
	}
	n.Daemons, n.byID[d.ID] = append(n.Daemons, d), d
	d.Start()
	return d
}

// Start starts a daemon that is down, on the store that it had.
func (d *Daemon) Start() {
	if d.process != nil {
		return
	}
	n, o := d.net, d.net.options
	p := &process{Daemon: d, calls: map[lp.Ticket]*Call{}, publishedAt: -time.Hour}
	weigh := func(x, y float64, step int64) float64 {
		if o.Weigh == nil {
			return 1 / d.speed
		}
		return o.Weigh(x, y, step) / d.speed
	}
	node, err := lp.New(lp.Config{
		ID: d.ID, Nonce: n.random.Uint64(), Models: o.Models, Store: d.Store, Build: d.Build, Memory: o.Memory, CoreSpeed: d.speed,
		Engine:  engine.Options{Workers: 1, Weigh: weigh},
		CPU:     func() time.Duration { return p.cpu },
		Date:    func() time.Time { return time.Unix(0, 0).Add(n.now) },
		Prepare: n.prepare,
	})
	if err != nil {
		panic(err) // Only the daemon itself has written to its store.
	}
	p.node, d.process = node, p
	n.Logf("%s starts", d.ID)
	p.perform(node.Start(n.now))
}

// Up reports whether the daemon has a process.
func (d *Daemon) Up() bool { return d.process != nil }

// Node returns that of a daemon that is up, for its queries.
func (d *Daemon) Node() *lp.Node { return d.process.node }

// Status returns that of a daemon that is up.
func (d *Daemon) Status() lp.Status { return d.process.node.Status() }

func (p *process) alive() bool { return p.process == p }

// do acts as soon as the process can, which for a dead one is never.
func (p *process) do(act func()) {
	switch {
	case !p.alive():
	case p.frozen:
		p.postponed = append(p.postponed, func() { p.do(act) })
	default:
		act()
	}
}

func (p *process) perform(e lp.Effects) {
	n := p.net
	for _, s := range e.Sends {
		p.send(n.byID[s.To], s.Data)
	}
	if e.Beacon != nil {
		p.beacon = e.Beacon
		p.publishSoon()
	}
	for _, j := range e.Jobs {
		p.schedule(j)
	}
	for _, r := range e.Replies {
		c := p.calls[r.Ticket]
		if c == nil || c.Done {
			panic(fmt.Sprintf("%s answered ticket %d twice, or after its release", p.ID, r.Ticket))
		}
		c.Reply, c.Done = r, true
	}
	for _, notice := range e.Notices {
		n.Logf("%s: %s", p.ID, notice.Text)
	}
	if e.Exit {
		n.Logf("%s exits", p.ID)
		p.end(true)
	}
}

// schedule runs a job. One on the store takes effect at its end, so a crash can forestall it.
func (p *process) schedule(j *lp.Job) {
	n := p.net
	done := func() { p.do(func() { p.perform(p.node.Done(n.now, j)) }) }
	if j.Lane == lp.DiskLane {
		n.After(jobTime+n.upTo(n.options.DiskTime), func() { p.do(func() { j.Run(); done() }) })
		return
	}
	if p.held {
		p.postponed = append(p.postponed, func() { p.do(func() { p.schedule(j) }) })
		return
	}
	j.Run()
	n.After(jobTime+time.Duration(float64(j.Cost())/p.Share), func() {
		// The engine takes its virtual costs for wall time, so processor time is scaled to match.
		p.cpu += time.Duration(float64(j.Cost()) * p.Share)
		done()
	})
}

func (d *Daemon) tick() {
	if p := d.process; p != nil && !p.frozen {
		p.listen()
		if p.alive() {
			p.perform(p.node.Tick(d.net.now))
		}
	}
}

// Call is a request, and in time its reply. One to a daemon that dies is never Done.
type Call struct {
	lp.Reply
	Done bool

	process *process
	ticket  lp.Ticket
}

// Request sends a request to a daemon that is up.
func (d *Daemon) Request(r lp.Request) *Call {
	p := d.process
	p.tickets++
	c := &Call{process: p, ticket: p.tickets}
	p.calls[c.ticket] = c
	p.do(func() { p.perform(p.node.Request(d.net.now, c.ticket, r)) })
	return c
}

// Wait lets time pass until the reply comes, and returns its error.
func (c *Call) Wait(limit time.Duration) error {
	if err := c.process.net.Until(limit, func() bool { return c.Done }); err != nil {
		return fmt.Errorf("waiting for a reply from %s: %w", c.process.ID, err)
	}
	return c.Err
}

// Release ends the request.
func (c *Call) Release() {
	p := c.process
	p.do(func() {
		delete(p.calls, c.ticket)
		p.perform(p.node.Release(p.net.now, c.ticket))
	})
}

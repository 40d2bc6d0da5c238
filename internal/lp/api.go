package lp

import (
	"time"

	"github.com/starling-sim/starling/internal/engine"
	"github.com/starling-sim/starling/internal/halt"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/timeline"
	"github.com/starling-sim/starling/internal/wire"
)

// TickEvery is how often the driver calls [Node.Tick].
const TickEvery = 100 * time.Millisecond

// Config describes a daemon to its Node.
type Config struct {
	// ID is the lasting identity, and Name what people call the daemon (a host name, say).
	ID, Name string
	// Nonce is random, and new each time that the process starts.
	Nonce  uint64
	Models engine.Models
	Store  store.Store
	// Engine has at least one worker. Without a Clock, time is virtual.
	Engine engine.Options
	// Build fingerprints the binary and its arithmetic. Only equal builds share a run.
	Build string
	// Machine is equal for daemons that share Cores and Memory. Memory is in bytes; 0 is unknown.
	Machine string
	Cores   int
	Memory  uint64
	// CoreSpeed is the speed of one idle core, in any unit that all daemons share. 0 is 1.
	CoreSpeed float64
	// CPU returns the processor time that the process has used, and PeakRSS its peak memory in
	// bytes. Both may be nil. Jobs call CPU too.
	CPU     func() time.Duration
	PeakRSS func() uint64
	// Date returns the time of day, which orders runs and measures wall_seconds.
	Date func() time.Time
	// Prepare replaces Models.Prepare if it is set, so that daemons in one process can share a
	// World. key is equal for equal scenarios and files. Jobs call it.
	Prepare func(key string, prepare func() (*engine.World, error)) (*engine.World, error)
}

// Effects is what the driver must do after an event. The slices are valid until the next call.
type Effects struct {
	Sends []Send
	// Beacon, unless nil, is the new status to announce.
	Beacon []byte
	// Jobs holds at most one job for each lane, and none for a lane whose last job is not Done.
	Jobs    []*Job
	Replies []Reply
	Notices []Notice
	// Exit says, once, that a Leave is complete and the daemon should end.
	Exit bool
}

// Send is a message for another member. Nobody changes Data again.
type Send struct {
	To   string
	Data []byte
}

// Notice is a line for the log.
type Notice struct {
	Warning bool
	Text    string
}

// Lane is a queue of jobs that run one at a time. Jobs of different lanes run at once.
type Lane int

// The lanes, and their number.
const (
	EngineLane Lane = iota
	DiskLane
	Lanes
)

// Ticket names a request. The driver chooses it, never zero and never the same twice, and ends
// every request with [Node.Release], whether or not it was answered.
type Ticket uint64

// Request is one of the types below. Each gets exactly one [Reply], unless released before.
type Request interface{ request() }

// Hold keeps every blob in the store from the reply until the release. Take one before putting
// a run's files there, and release it after the reply to Submit.
type Hold struct{}

// Submit starts a run on all the members present. The reply comes when the first epoch has
// begun here, or the run has ended. It has Run and Warnings. Bad input gives a refusal.
type Submit struct {
	// Name is the scenario's file, for messages. Scenario is its text, overrides applied.
	Name     string
	Scenario []byte
	// Files gives the blob of each input, by the path that the scenario has for it.
	Files map[string]Blob
	// From, unless nil, is a checkpoint to go on from, all of whose Blobs are in the store.
	// Scenario is then From.Scenario() with overrides, and Files is ignored. A change to the
	// model, seed, parameters or input is refused; other arithmetic gives a warning.
	From *Manifest
	// Daemons is how many members to wait for, this one included.
	Daemons int
}

// Rebalance asks for a stop. The reply has Stop, and comes when the next epoch has begun.
type Rebalance struct{ Protocol halt.Protocol }

// Pause halts the run. The reply has Stop. A paused run takes a checkpoint.
type Pause struct{}

// Resume ends a pause. With Force, it also lets a waiting minority go on alone.
type Resume struct{ Force bool }

// Cancel ends the run everywhere. Its state becomes Failed, with Status.Cancelled set.
type Cancel struct{}

// Checkpoint takes a checkpoint, and the reply has its Manifest. For a run that is over or
// waiting, that is the final state or the newest checkpoint. With Gather, all its Blobs are in
// the local store from the reply until the release.
type Checkpoint struct{ Gather bool }

// Gather fetches the results of the finished run. The reply has Run, Manifest, Summary and World,
// and all the manifest's Blobs are in the local store until the release. It fails unless the
// state is Finished.
type Gather struct{}

// Leave hands this daemon's share and copies over. Effects.Exit comes with the reply. If all
// members leave, the run is parked on a checkpoint, and goes on when they are restarted.
type Leave struct{}

// Peek asks every LP for a picture of its share, of Max entities in all. The reply has Views and
// World, and comes within a few seconds, without the LPs that were too slow. It works on a
// paused or finished run too.
type Peek struct{ Max int }

func (Hold) request()       {}
func (Submit) request()     {}
func (Rebalance) request()  {}
func (Pause) request()      {}
func (Resume) request()     {}
func (Cancel) request()     {}
func (Checkpoint) request() {}
func (Gather) request()     {}
func (Leave) request()      {}
func (Peek) request()       {}

// Reply answers a request. Each request says which fields it sets. None is changed afterwards.
type Reply struct {
	Ticket   Ticket
	Err      error
	Run      string
	Warnings []string
	Stop     *Stop
	Manifest *Manifest
	Summary  *Summary
	World    *engine.World
	Views    []View
}

// View is one LP's picture of itself. Views come in the order of ranks.
type View struct {
	ID     string
	Rank   int
	Step   int64
	Sample *wire.Sample
	// Timeline is what the LP's steps have cost. Sample is as the LP sent it, unchecked.
	Timeline *timeline.Timeline
}

// Blob names some bytes in the store.
type Blob struct {
	Hash store.Hash
	Size int64
}

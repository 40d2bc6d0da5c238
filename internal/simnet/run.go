package simnet

import (
	"bytes"
	"errors"
	"time"

	"github.com/starling-sim/starling/internal/lp"
	"github.com/starling-sim/starling/internal/store"
)

const (
	// patience is how long a daemon may take to answer, in virtual time.
	patience = 10 * time.Minute
	// pollEvery is how often Finish looks at the daemons.
	pollEvery = 20 * time.Millisecond
)

// Result is what came of a run. The summary's times are virtual.
type Result struct {
	// Summary has each stop's cost, and each LP's time and traffic.
	Summary *lp.Summary
	// Series has a row for each step from 1.
	Series   [][]float64
	Manifest *lp.Manifest
	// Traffic is the cluster's since it started.
	Traffic Traffic
}

// Run runs a scenario, given as TOML, on a cluster without faults.
func Run(o Options, scenario string) (*Result, error) {
	n := New(o)
	if err := n.Daemons[0].Submit(scenario); err != nil {
		return nil, err
	}
	return n.Daemons[0].Finish(24 * time.Hour)
}

// Submit starts a run on all the daemons that are up, and returns when it has begun here.
func (d *Daemon) Submit(scenario string) error {
	s := lp.Submit{Name: "scenario.toml", Scenario: []byte(scenario), Files: map[string]lp.Blob{}}
	for _, other := range d.net.Daemons {
		if other.Up() && other.Build == d.Build {
			s.Daemons++
		}
	}
	hold := d.Request(lp.Hold{})
	defer hold.Release()
	if err := hold.Wait(patience); err != nil {
		return err
	}
	for path, data := range d.net.options.Files {
		h, size, err := store.Put(d.Store, bytes.NewReader(data), true)
		if err != nil {
			return err
		}
		s.Files[path] = lp.Blob{Hash: h, Size: size}
	}
	_, err := d.Do(s)
	return err
}

// Do makes a request, waits for its reply, and releases it.
func (d *Daemon) Do(r lp.Request) (lp.Reply, error) {
	c := d.Request(r)
	defer c.Release()
	err := c.Wait(patience)
	return c.Reply, err
}

// Await lets time pass until the daemon's status meets a condition, or it is down.
func (d *Daemon) Await(limit time.Duration, condition func(lp.Status) bool) error {
	n := d.net
	for deadline := n.now + limit; d.Up() && n.now <= deadline; n.Pass(pollEvery) {
		if condition(d.Status()) {
			return nil
		}
	}
	return errors.New(d.ID + " is down, or its status did not come in time")
}

// Finish waits for the run to end, and fetches its results. A run that fails gives its reason.
func (d *Daemon) Finish(limit time.Duration) (*Result, error) {
	if err := d.Await(limit, func(s lp.Status) bool { return s.State == lp.Finished || s.State == lp.Failed }); err != nil {
		return nil, err
	}
	if s := d.Status(); s.State == lp.Failed {
		return nil, errors.New(s.Reason)
	}
	r := &Result{Traffic: d.net.Traffic}
	c := d.Request(lp.Gather{})
	defer c.Release()
	if err := c.Wait(patience); err != nil {
		return nil, err
	}
	r.Summary, r.Manifest = c.Summary, c.Manifest
	return r, c.Manifest.EachRow(d.Store, func(_ int64, row []float64) error {
		r.Series = append(r.Series, append([]float64{}, row...))
		return nil
	})
}

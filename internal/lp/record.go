package lp

import (
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/wire"
)

// The record's payload is a version byte and a protobuf. The store adds the checksum.
const recordVersion = 1

func decodeRecord(data []byte) (*run, error) {
	if data[0] != recordVersion {
		return nil, fmt.Errorf("it has format %d, and this build reads format %d", data[0], recordVersion)
	}
	m := new(wire.Record)
	if err := proto.Unmarshal(data[1:], m); err != nil {
		return nil, err
	}
	if err := checkRecord(m); err != nil {
		return nil, err
	}
	checkpoints, err := readManifests(m.Checkpoints)
	r := &run{
		id: idOf(m.Run), spec: m.Run, standing: m.Standing, checkpoints: checkpoints, outcome: m.Outcome,
		recorded: true, sealed: m.Outcome != nil, election: election{followedAt: longAgo},
	}
	if m.Outcome.GetKind() == wire.Outcome_FINISHED {
		r.final = newManifest(m.Outcome.Final)
	}
	return r, err
}

func (n *Node) loadRecord() error {
	data, err := n.config.Store.LoadRecord()
	if err != nil || len(data) == 0 {
		return err
	}
	if n.run, err = decodeRecord(data); err != nil {
		return fmt.Errorf("the data folder's record of its run cannot be read (%w): use the Starling that wrote it, or another folder", err)
	}
	n.keeper.durable, n.keeper.dirty = n.run.blobs(), true
	return nil
}

// blobs lists all that the run's record names.
func (r *run) blobs() []*wire.Blob {
	blobs := inputBlobs(r.spec.Inputs)
	for _, m := range r.checkpoints {
		blobs = append(blobs, m.blobs...)
	}
	if r.final != nil {
		blobs = append(blobs, r.final.blobs...)
	}
	return blobs
}

// record writes the record if it is behind. A failure stops nothing, but keeps the blobs of the
// last record that was written.
func (n *Node) record(r *run) {
	k := &n.keeper
	if !r.unrecorded || k.recording {
		return
	}
	r.unrecorded, k.recording = false, true
	m := &wire.Record{Run: r.spec, Standing: n.stampedStanding(r), Outcome: r.outcome, Checkpoints: wireManifests(r.checkpoints)}
	blobs := r.blobs()
	var err error
	n.onDisk(func() {
		err = n.config.Store.SaveRecord(appendMessage([]byte{recordVersion}, m))
	}, func() {
		k.recording, r.recorded, r.sealed = false, true, m.Outcome != nil
		if err != nil {
			n.diskFailed(err)
			return
		}
		k.durable, k.pruneDue = blobs, true
	})
}

func (n *Node) diskFailed(err error) {
	if n.keeper.diskWarning == "" {
		n.keeper.diskWarning = fmt.Sprintf("the data folder cannot be written (%v): the run goes on with new checkpoints in memory, and the last good one stays on disk", err)
		n.warn("%s", n.keeper.diskWarning)
	}
}

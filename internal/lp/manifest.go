package lp

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// A manifest's file is the magic, a version byte, the protobuf, and the SHA-256 of all three.
const (
	manifestMagic   = "starling checkpoint\n"
	manifestVersion = 1
)

// Manifest lists all of a run after one step: a checkpoint, or the final state. It never changes.
type Manifest struct {
	m  *wire.Manifest
	id store.Hash
	// blobs has each hash once.
	blobs []*wire.Blob
}

// Snapshot is the entities after a step, in sorted shards.
type Snapshot struct {
	Step   int64
	Shards []Blob
}

// newManifest takes one that has been checked.
func newManifest(m *wire.Manifest) *Manifest {
	all := slices.Concat(inputBlobs(m.Inputs), m.Shards, m.Ledger.Pages)
	for _, s := range m.Snapshots {
		all = append(all, s.Shards...)
	}
	return &Manifest{m: m, id: sha256.Sum256(appendMessage(nil, m)), blobs: distinct(all)}
}

func readManifests(list []*wire.Manifest) (out []*Manifest, err error) {
	if len(list) > checkpointsMax {
		return nil, fmt.Errorf("%d checkpoints are over the limit of %d", len(list), checkpointsMax)
	}
	for _, m := range list {
		if err := checkManifest(m); err != nil {
			return nil, err
		}
		out = append(out, newManifest(m))
	}
	return out, nil
}

func wireManifests(list []*Manifest) (out []*wire.Manifest) {
	for _, m := range list {
		out = append(out, m.m)
	}
	return out
}

// merged returns the checkpoints of two lists, each once, newest first.
func merged(a, b []*Manifest) []*Manifest {
	all := slices.Concat(a, b)
	slices.SortFunc(all, func(a, b *Manifest) int {
		return cmp.Or(cmp.Compare(b.m.Step, a.m.Step), bytes.Compare(a.id[:], b.id[:]))
	})
	all = slices.CompactFunc(all, (*Manifest).is)
	return all[:min(len(all), checkpointsMax)]
}

// retained keeps the newest two of a list, and the newest that is wholly on disk.
func retained(list []*Manifest) (out []*Manifest) {
	durable := false
	for _, m := range list {
		if len(out) < 2 || !durable && !m.m.Volatile {
			out, durable = append(out, m), durable || !m.m.Volatile
		}
	}
	return out
}

func (m *Manifest) is(other *Manifest) bool { return m.id == other.id }

// DecodeManifest reads what Encode wrote.
func DecodeManifest(data []byte) (*Manifest, error) {
	const start = len(manifestMagic) + 1
	if len(data) > ManifestBytesMax {
		return nil, refusal.New("the manifest has %d bytes, over the limit of %d", len(data), ManifestBytesMax)
	}
	if len(data) < start || !bytes.HasPrefix(data, []byte(manifestMagic)) {
		return nil, refusal.New("this is not a Starling checkpoint's manifest")
	}
	if v := data[start-1]; v != manifestVersion {
		return nil, refusal.New("the checkpoint has format %d, and this build reads format %d: use the Starling that wrote it", v, manifestVersion)
	}
	m, end := new(wire.Manifest), len(data)-sha256.Size
	err := errors.New("its checksum is wrong")
	if end >= start && sha256.Sum256(data[:end]) == [sha256.Size]byte(data[end:]) {
		if err = proto.Unmarshal(data[start:end], m); err == nil {
			err = checkManifest(m)
		}
	}
	if err != nil {
		return nil, refusal.New("the manifest is damaged (%w): use another copy of the checkpoint", err)
	}
	return newManifest(m), nil
}

// Encode returns the manifest as a file. With each of Blobs it makes a whole checkpoint.
func (m *Manifest) Encode() []byte {
	data := appendMessage(append([]byte(manifestMagic), manifestVersion), m.m)
	sum := sha256.Sum256(data)
	return append(data, sum[:]...)
}

// Step returns the step after which the state was saved.
func (m *Manifest) Step() int64 { return m.m.Step }

// Scenario returns the scenario in full, as TOML.
func (m *Manifest) Scenario() []byte { return bytes.Clone(m.m.Scenario) }

// Files returns the inputs, by the paths that the scenario has for them.
func (m *Manifest) Files() map[string]Blob {
	files := map[string]Blob{}
	for _, in := range m.m.Inputs {
		files[in.Path] = blobFromWire(in.Blob)
	}
	return files
}

// Shards returns the state. A final state's are sorted, and absent if output.entities is false.
func (m *Manifest) Shards() []Blob { return blobsFromWire(m.m.Shards) }

// Snapshots returns those that output.every has asked for so far, oldest first.
func (m *Manifest) Snapshots() (all []Snapshot) {
	for _, s := range m.m.Snapshots {
		all = append(all, Snapshot{s.Step, blobsFromWire(s.Shards)})
	}
	return all
}

// Blobs returns all that the manifest needs, each once.
func (m *Manifest) Blobs() []Blob { return blobsFromWire(m.blobs) }

func hashOf(b *wire.Blob) store.Hash { return store.Hash(b.Hash) }

func blobFromWire(b *wire.Blob) Blob { return Blob{hashOf(b), b.Size} }

func (b Blob) wire(home string) *wire.Blob {
	return &wire.Blob{Hash: b.Hash[:], Size: b.Size, Home: home}
}

func blobsFromWire(list []*wire.Blob) (out []Blob) {
	for _, b := range list {
		out = append(out, blobFromWire(b))
	}
	return out
}

func inputBlobs(inputs []*wire.Input) (out []*wire.Blob) {
	for _, in := range inputs {
		out = append(out, in.Blob)
	}
	return out
}

// distinct drops repeated hashes, in place.
func distinct(list []*wire.Blob) []*wire.Blob {
	seen := make(map[store.Hash]bool, len(list))
	return slices.DeleteFunc(list, func(b *wire.Blob) bool {
		again := seen[hashOf(b)]
		seen[hashOf(b)] = true
		return again
	})
}

package lp

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/starling-sim/starling/internal/refusal"
	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// The protocol is tested in package simnet, which also runs these samples to their end.
func sample(t testing.TB, name string) []byte {
	data, err := os.ReadFile("../simnet/testdata/v1/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestDamagedManifestIsRefused(t *testing.T) {
	data := sample(t, "manifest")
	if m, err := DecodeManifest(data); err != nil || m.Step() != 5 || len(m.Shards()) != 2 || !bytes.Equal(m.Encode(), data) {
		t.Fatalf("the sample reads differently: %v", err)
	}
	for i := range data {
		changed := bytes.Clone(data)
		changed[i]++
		_, short := DecodeManifest(data[:i])
		if _, err := DecodeManifest(changed); !refusal.Is(err) || !refusal.Is(short) {
			t.Fatalf("damage at byte %d gave %v and %v", i, err, short)
		}
	}
}

func TestNewerRecordIsLeftAlone(t *testing.T) {
	s := store.NewMemory()
	if err := s.SaveRecord([]byte{recordVersion + 1}); err != nil {
		t.Fatal(err)
	}
	if _, err := New(Config{ID: "a", Store: s}); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Errorf("got %v", err)
	}
}

func FuzzManifest(f *testing.F) {
	data := sample(f, "manifest")
	f.Add(data[:len(data)-sha256.Size])
	f.Fuzz(func(t *testing.T, data []byte) {
		sum := sha256.Sum256(data)
		m, err := DecodeManifest(append(slices.Clip(data), sum[:]...))
		if err != nil {
			return
		}
		m.Files()
		m.Snapshots()
		sketch(m.m.Ledger)
		if again, err := DecodeManifest(m.Encode()); err != nil || !again.is(m) {
			t.Errorf("it reads back differently: %v", err)
		}
	})
}

func FuzzRecordAndBeacon(f *testing.F) {
	f.Add(sample(f, "record"), appendMessage(nil, &wire.Beacon{Seat: &wire.Seat{Id: "b", Workers: 1, CoreSpeed: 1}, RunTime: 9, Wait: float32(math.NaN())}))
	f.Fuzz(func(t *testing.T, record, beacon []byte) {
		s := store.NewMemory()
		if err := s.SaveRecord(record); err != nil {
			t.Skip(err)
		}
		n, err := New(Config{ID: "a", Store: s})
		if err != nil {
			return
		}
		n.Start(0)
		n.Heard(1, "b", beacon)
		n.Tick(meetWithin)
		if _, err := json.Marshal([]any{n.Status(), n.Series(), n.Summary()}); err != nil {
			t.Error(err)
		}
	})
}

func TestLargeMessageTravelsInPieces(t *testing.T) {
	var n Node
	p := &peer{id: "b"}
	q := &request{ticket: 1, viewers: []string{"b"}, views: map[string]View{}}
	n.requests = []*request{q}
	const fields = pieceBytes/4 + 1000
	n.send(p, kindPicture, &wire.Picture{Ticket: 1, Sample: &wire.Sample{Fields: make([]float32, fields)}})
	pieces := n.out.Sends
	if len(pieces) != 2 {
		t.Fatalf("there are %d pieces", len(pieces))
	}
	// A link breaks after the first piece, and another before it.
	for i, piece := range []int{0, 0, 1, 1} {
		clear(q.views)
		err := n.receive(p, pieces[piece].Data)
		if whole := len(q.views["b"].Sample.GetFields()) == fields; err != nil || whole != (i == 2) {
			t.Errorf("delivery %d: whole is %v, error %v", i, whole, err)
		}
	}
}

func TestSpeeds(t *testing.T) {
	seat := func(id, machine string, workers uint32, speed float64) *wire.Seat {
		return &wire.Seat{Id: id, Machine: machine, Workers: workers, Cores: 2, CoreSpeed: speed}
	}
	seats := []*wire.Seat{seat("a", "crowded", 2, 3), seat("b", "crowded", 2, 5), seat("c", "busy", 2, 4), seat("d", "idle", 1, 1)}
	if got := speeds(seats, nil); !slices.Equal(got, []float64{4, 4, 8, 1}) {
		t.Errorf("at the start, the speeds are %v", got)
	}
	if got := speeds(seats, map[string]float64{"a": 0.125, "b": 0.375, "c": 0.5}); !slices.Equal(got, []float64{2, 2, 4, 1}) {
		t.Errorf("once measured, the speeds are %v", got)
	}
}

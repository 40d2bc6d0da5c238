package shard

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/wire"
)

var (
	sampleHeader  = Header{Step: 300, Sorted: true, Signature: "kind bird 8 bytes;"}
	sampleParcels = []*wire.Parcel{
		{Rows: []*wire.Rows{{Kind: 1, X: []byte("xxxxxxxx"), Y: []byte("yyyyyyyy"), Rows: bytes.Repeat([]byte{7}, 24),
			Private: []*wire.Private{{Data: []byte("mine")}}}}},
		{},
		{Mail: [][]byte{[]byte("hello")}, Patches: []*wire.Patch{{Layer: 2, X: 8, Width: 2, Height: 1, Cells: []byte{1, 0}}}},
	}
)

func encode(t testing.TB, h Header, parcels []*wire.Parcel) []byte {
	t.Helper()
	var file bytes.Buffer
	w, err := NewWriter(&file, h)
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range parcels {
		if err := w.Write(p); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func decode(data []byte) (h Header, parcels []*wire.Parcel, err error) {
	r, err := NewReader(bytes.NewReader(data))
	if err != nil {
		return h, nil, err
	}
	defer r.Close()
	for {
		p, err := r.Next()
		if errors.Is(err, io.EOF) {
			return r.Header(), parcels, nil
		} else if err != nil {
			return h, nil, err
		}
		parcels = append(parcels, p)
	}
}

func holds(data []byte, h Header, parcels []*wire.Parcel) bool {
	gotHeader, got, err := decode(data)
	return err == nil && gotHeader == h && slices.EqualFunc(got, parcels, func(a, b *wire.Parcel) bool { return proto.Equal(a, b) })
}

// wrap makes a shard around any content.
func wrap(content []byte, options ...zstd.EOption) []byte {
	file := bytes.NewBuffer(append([]byte(magic), version))
	w, _ := zstd.NewWriter(file, append([]zstd.EOption{zstd.WithWindowSize(windowBytes), zstd.WithEncoderLevel(zstd.SpeedFastest)}, options...)...)
	_, _ = w.Write(content)
	_ = w.Close()
	return file.Bytes()
}

func noise(parcels int) (all []*wire.Parcel) {
	random := rand.NewChaCha8([32]byte{})
	for range parcels {
		rows := make([]byte, 1<<20)
		_, _ = random.Read(rows[:len(rows)/2])
		all = append(all, &wire.Parcel{Rows: []*wire.Rows{{Rows: rows}}})
	}
	return all
}

func TestRoundTrip(t *testing.T) {
	for _, parcels := range [][]*wire.Parcel{nil, sampleParcels, noise(3)} {
		for _, h := range []Header{{}, sampleHeader} {
			data := encode(t, h, parcels)
			if !holds(data, h, parcels) {
				t.Errorf("%d parcels under %+v read back differently", len(parcels), h)
			}
			if !bytes.Equal(data, encode(t, h, parcels)) {
				t.Errorf("%d parcels gave other bytes the second time", len(parcels))
			}
		}
	}
}

func TestVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/v1.shard")
	if err != nil || !holds(data, sampleHeader, sampleParcels) {
		t.Fatalf("the sample reads differently: %v", err)
	}
}

func TestDamageIsNeverTakenForData(t *testing.T) {
	data := encode(t, sampleHeader, sampleParcels)
	for i := range data {
		if _, _, err := decode(data[:i]); err == nil {
			t.Errorf("the first %d of %d bytes passed for a shard", i, len(data))
		}
		for bit := range 8 {
			flipped := slices.Clone(data)
			flipped[i] ^= 1 << bit
			if _, _, err := decode(flipped); err == nil && !holds(flipped, sampleHeader, sampleParcels) {
				t.Errorf("bit %d of byte %d changed the content unnoticed", bit, i)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	parcel := func(size uint64, body []byte) []byte {
		return wrap(append(binary.AppendUvarint([]byte{0, 0, 0}, size+1), body...))
	}
	crumbs := bytes.Repeat([]byte{0x0a, 0}, parcelPartsMax+1)
	for want, data := range map[string][]byte{
		"not a Starling shard": []byte("id,kind,x,y,vx,vy\n"),
		"has format 2":         []byte(magic + "\x02"),
		"signature's length":   wrap(binary.AppendUvarint([]byte{0, 0}, signatureBytesMax+1)),
		"parcel's length":      parcel(parcelBytesMax+1, nil),
		"unexpected EOF":       parcel(parcelBytesMax, nil),
		"malformed":            parcel(1, []byte{0x0a, 0}),
		"parts":                parcel(uint64(len(crumbs)), crumbs),
		"follow its end":       wrap([]byte{0, 0, 0, 0, 0}),
		"size exceeded":        wrap(make([]byte, 1<<20), zstd.WithWindowSize(8*windowBytes)),
	} {
		if _, _, err := decode(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOpenShardsAreSmall(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // The second empties the pool.
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	parcels := noise(2)
	data := encode(t, sampleHeader, parcels)
	for name, open := range map[string]func() (any, error){
		"reader": func() (any, error) {
			r, _ := NewReader(bytes.NewReader(data))
			_, err := r.Next()
			return r, err
		},
		"writer": func() (any, error) {
			w, _ := NewWriter(io.Discard, sampleHeader)
			return w, w.Write(parcels[0])
		},
	} {
		var held [16]any
		before := heap()
		for i := range held {
			var err error
			if held[i], err = open(); err != nil {
				t.Fatal(err)
			}
		}
		each := (heap() - before) / int64(len(held))
		t.Logf("a %s keeps %d KiB", name, each>>10)
		if each > 1<<20 {
			t.Errorf("a %s keeps more than 1 MiB", name)
		}
		runtime.KeepAlive(held)
		runtime.KeepAlive(open)
	}
}

func FuzzReader(f *testing.F) {
	f.Add(encode(f, sampleHeader, sampleParcels))
	f.Add([]byte{5, 1, 1, 's', 5, 0x12, 2, 'h', 'i', 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		// Wrapping gets the fuzzer past the checksum.
		for _, file := range [][]byte{data, wrap(data)} {
			if h, parcels, err := decode(file); err == nil && !holds(encode(t, h, parcels), h, parcels) {
				t.Fatal("what was read does not survive being written")
			}
		}
	})
}

package timeline

import (
	"math"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/wire"
)

func TestSpansStayBoundedAndAligned(t *testing.T) {
	var whole, late Timeline
	for step := int64(1); step <= 1000; step++ {
		whole.Add(step, Cost{Compute: 2, Wait: 3, Local: step, Remote: 1})
		if step > 600 {
			late.Add(step, Cost{Compute: 2, Wait: 3, Local: step, Remote: 1})
		}
	}
	if whole.Width() != 4 || len(whole.Spans()) != 250 {
		t.Fatalf("%d spans of %d steps, want 250 of 4", len(whole.Spans()), whole.Width())
	}
	if got, want := whole.Spans()[1], (Span{4, Cost{8, 12, 5 + 6 + 7 + 8, 4}}); got != want {
		t.Errorf("span 1 is %v, want %v", got, want)
	}
	whole.Widen(8)
	late.Widen(8)
	if late.Spans()[74].Steps != 0 || late.Spans()[75] != whole.Spans()[75] {
		t.Errorf("a joiner's spans are %v, want the first at step 601", late.Spans()[74:76])
	}
}

func FuzzFromWire(f *testing.F) {
	var sample Timeline
	for _, step := range []int64{1, 700, math.MaxInt64} {
		sample.Add(step, Cost{1, 2, 3, 4})
		data, _ := proto.Marshal(sample.Wire())
		f.Add(data)
		f.Add(data[:len(data)/2])
		if back, err := FromWire(sample.Wire()); err != nil || *back != sample {
			f.Fatalf("the timeline to step %d does not read back: %v", step, err)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var m wire.Timeline
		if proto.Unmarshal(data, &m) != nil {
			return
		}
		if line, err := FromWire(&m); err == nil {
			line.Widen(math.MaxInt64)
			if line.Width() <= 0 || len(line.Spans()) > spansMax {
				t.Fatalf("%d spans of %d steps", len(line.Spans()), line.Width())
			}
		}
	})
}

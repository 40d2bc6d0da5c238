package plain

import (
	"bytes"
	"math"
	"reflect"
	"strings"
	"testing"
	"unsafe"

	"github.com/starling-sim/starling/internal/refusal"
)

type vector struct{ X, Y float32 }

type sample struct {
	Alive bool
	VX    float64
	vector
	Home       vector
	Items      [2]int8
	_          int16
	InfectedAt int64
	count      uint64
}

func bytesOf[T any](v *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v)) }

func layoutOf[T any](t testing.TB) *Layout {
	l, err := Of(reflect.TypeFor[T]())
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestFieldsRoundTrip(t *testing.T) {
	from := sample{Alive: true, VX: 1234567.5, vector: vector{0.1, 1e20}, Items: [2]int8{-128, 7}, InfectedAt: -1, count: math.MaxUint64}
	var to sample
	var got []string
	for _, f := range layoutOf[sample](t).Fields {
		text := string(f.AppendText(nil, bytesOf(&from)))
		got = append(got, f.Name+"="+text)
		if err := f.Set(bytesOf(&to), text); err != nil {
			t.Fatal(err)
		}
	}
	want := "alive=true vx=1234567.5 x=0.1 y=1e+20 home_x=0 home_y=0 items_0=-128 items_1=7 infected_at=-1 count=18446744073709551615"
	if strings.Join(got, " ") != want || to != from {
		t.Errorf("wrote %v, read back %+v", got, to)
	}
}

func TestPaddingIsIgnored(t *testing.T) {
	l := layoutOf[sample](t)
	value := bytes.Repeat([]byte{0xff}, l.Size)
	if l.IsZero(value) {
		t.Error("a full value counts as zero")
	}
	for _, f := range l.Fields {
		clear(value[f.Offset : f.Offset+f.Size])
	}
	if got := l.AppendFields(nil, value); !l.IsZero(value) || !bytes.Equal(got, make([]byte, 43)) {
		t.Errorf("padding shows in %x", got)
	}
}

func TestBareScalar(t *testing.T) {
	l, v := layoutOf[int16](t), int16(-3)
	if f := l.Fields[0]; f.Name != "value" || f.Float(bytesOf(&v)) != -3 {
		t.Errorf("got %+v", f)
	}
	if l.Signature() == layoutOf[uint16](t).Signature() {
		t.Error("int16 and uint16 share a signature")
	}
}

func TestRefusedTypes(t *testing.T) {
	for want, v := range map[string]any{
		"Friend .* ID":          struct{ Friend *int }{},
		"A[0].B .* fixed array": struct{ A [2]struct{ B []int } }{},
		"Name .* integer code":  struct{ Name string }{},
		"Seen .* private bytes": struct{ Seen map[int]int }{},
		"Vx .* rename":          struct{ Vx, VX int }{},
		"65537 .* limit":        [valueBytesMax + 1]byte{},
	} {
		_, err := Of(reflect.TypeOf(v))
		field, advice, _ := strings.Cut(want, " .* ")
		if !refusal.Is(err) || !strings.Contains(err.Error(), field) || !strings.Contains(err.Error(), advice) {
			t.Errorf("%T: got %v, want %s", v, err, want)
		}
	}
}

func TestSet(t *testing.T) {
	for l, cases := range map[*Layout]map[string]string{ // "" is a refusal.
		layoutOf[int64](t):   {"1e6": "1000000", "3.0": "3", "9007199254740993.0": "9007199254740993", "010": "10", "1.5": "", "1e19": "", "1e-999": "", "": "", "0x10": ""},
		layoutOf[uint8](t):   {"255": "255", "+1": "1", "-0": "0", "256": "", "-1": ""},
		layoutOf[float32](t): {"-0": "-0", "1e6": "1000000", "1e39": "", "NaN": "", "inf": "", "1_0": ""},
		layoutOf[bool](t):    {"TRUE": "true", "no": "false", "1": "true", "2": ""},
	} {
		for text, want := range cases {
			f, value, got := l.Fields[0], make([]byte, l.Size), ""
			if err := f.Set(value, text); err == nil {
				got = string(f.AppendText(nil, value))
			}
			if got != want {
				t.Errorf("%v %q: got %q, want %q", f.Kind, text, got, want)
			}
		}
	}
}

func TestSnake(t *testing.T) {
	for name, want := range map[string]string{
		"Vx": "vx", "VX": "vx", "InfectedAt": "infected_at", "HTTPPort": "http_port", "FriendIDs": "friend_ids",
		"Pos2D": "pos2d", "R0Max": "r0_max", " Infected  at ": "infected_at", "items_0": "items_0",
	} {
		if got := Snake(name); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}

func FuzzSet(f *testing.F) {
	for _, seed := range []string{"1", "-2.5e3", "yes", "1e-320", "18446744073709551615"} {
		f.Add(seed)
	}
	l := layoutOf[sample](f)
	f.Fuzz(func(t *testing.T, text string) {
		for _, field := range l.Fields {
			a, b := make([]byte, l.Size), make([]byte, l.Size)
			if field.Set(a, text) != nil {
				continue
			}
			if err := field.Set(b, string(field.AppendText(nil, a))); err != nil || !bytes.Equal(a, b) {
				t.Errorf("%s: %q does not round-trip: %v", field.Name, text, err)
			}
		}
	})
}

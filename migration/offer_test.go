package migration

import (
	"reflect"
	"strings"
	"testing"
)

var fullOffer = Offer{
	load: 5e6, entities: 2500, fan: 2, shedding: true,
	bids:  []bid{{weight: 7}, {amountMax, lead{follows: true, partner: 1 << 63}}},
	plans: []plan{{unit: 4, to: 3}, {5, 1, lead{follows: true}}},
}

func TestOfferEncoding(t *testing.T) {
	if idle, _ := (Offer{load: 5e6, entities: 2500, fan: 1}).AppendBinary(nil); len(idle) > 10 {
		t.Errorf("an idle offer takes %d bytes", len(idle))
	}
	data, _ := fullOffer.AppendBinary(nil)
	var read Offer
	if err := read.UnmarshalBinary(data); err != nil || !reflect.DeepEqual(read, fullOffer) {
		t.Fatalf("read %+v, %v", read, err)
	}
	for n := range data {
		if read.UnmarshalBinary(data[:n]) == nil {
			t.Errorf("accepted the first %d bytes", n)
		}
	}
	if read.UnmarshalBinary(append(data, 0)) == nil {
		t.Error("accepted a trailing byte")
	}
	data, _ = Offer{bids: make([]bid, bidsMax+1)}.AppendBinary(nil)
	if err := read.UnmarshalBinary(data); err == nil || !strings.Contains(err.Error(), "bid count") {
		t.Errorf("too many bids gave %v", err)
	}
}

func FuzzOffer(f *testing.F) {
	for _, o := range []Offer{{}, fullOffer} {
		data, _ := o.AppendBinary(nil)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var offer, again Offer
		if offer.UnmarshalBinary(data) != nil {
			return
		}
		data, _ = offer.AppendBinary(nil)
		if err := again.UnmarshalBinary(data); err != nil || !reflect.DeepEqual(offer, again) {
			t.Fatalf("%+v came back as %+v, %v", offer, again, err)
		}
		for _, symmetric := range []bool{false, true} {
			b := New(Config{Factor: 1, Symmetric: symmetric, MAHA: true}, 0)
			b.Propose(1, []Candidate{joining(b, 9, 1, 4)}, even, []int{1})
			if moves := b.Settle(1, []int{1}, []Offer{offer}); len(moves) > 1 || len(moves) == 1 && moves[0] != (Move{9, 1}) {
				t.Fatalf("moves %v were never offered", moves)
			}
		}
	})
}

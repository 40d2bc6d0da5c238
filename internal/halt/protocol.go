package halt

import (
	"fmt"
	"time"
)

// Protocol is a way to agree on a stop.
type Protocol uint8

// Auto picks whichever of the other two should stop sooner.
const (
	Auto Protocol = iota
	TaSyn
	GenSyn
)

func (p Protocol) String() string {
	switch p {
	case Auto:
		return "auto"
	case TaSyn:
		return "tasyn"
	case GenSyn:
		return "gensyn"
	}
	return fmt.Sprintf("protocol(%d)", uint8(p))
}

// ParseProtocol is the inverse of String.
func ParseProtocol(name string) (Protocol, error) {
	for p := Auto; p <= GenSyn; p++ {
		if p.String() == name {
			return p, nil
		}
	}
	return Auto, fmt.Errorf("unknown stop protocol %q: use auto, tasyn or gensyn", name)
}

// sooner weighs a wave's trip out and back against the further steps that TaSyn runs.
func sooner(eccentricity, diameter int, messageTime, stepTime time.Duration) Protocol {
	e, d := float64(eccentricity), float64(diameter)
	if 2*e*float64(messageTime) < float64(stepTime)*(2*e-d) {
		return GenSyn
	}
	return TaSyn
}

package migration

// chainMax bounds how many partners' partners are followed.
const chainMax = 16

// hostedPlan is a plan and the LP that told of it.
type hostedPlan struct {
	plan
	host int
}

// plans lists the units that are leaving this LP or have bid to.
func (b *Balancer) plans() []plan {
	if !b.config.MAHA {
		return nil
	}
	var plans []plan
	for _, d := range b.transit {
		plans = append(plans, plan{unit: d.Unit, to: d.To})
	}
	for i := range b.links {
		l := &b.links[i]
		for j, bid := range l.sent.bids {
			if c := l.candidates[j]; c.Wish.keen {
				plans = append(plans, plan{unit: c.Unit, to: l.lp, lead: bid.lead})
			}
		}
	}
	return plans[:min(len(plans), plansMax)]
}

// gather indexes this step's plans, ours and the neighbours', by unit.
func (b *Balancer) gather(neighbours []int, offers []Offer) map[uint64]hostedPlan {
	if !b.config.MAHA || len(neighbours) == 0 {
		return nil
	}
	known := map[uint64]hostedPlan{}
	add := func(host int, plans []plan) {
		for _, p := range plans {
			known[p.unit] = hostedPlan{p, host}
		}
	}
	for i, lp := range neighbours {
		add(lp, offers[i].plans)
	}
	if l := b.link(neighbours[0]); l != nil {
		add(b.self, l.sent.plans)
	}
	return known
}

// holdBack withdraws, on both sides of a link, the bids whose partner is itself
// leaving; both ends can tell which those are. Ours are offered again in the
// next step, to where the partner will be, so that quotas still hold.
func (b *Balancer) holdBack(l *link, offer Offer, known map[uint64]hostedPlan) (ours, theirs []bid) {
	if !b.config.MAHA {
		return l.sent.bids, offer.bids
	}
	leaves := func(bid bid, host int) bool {
		p, ok := known[bid.partner]
		return bid.follows && ok && p.host == host
	}
	for _, bid := range offer.bids {
		if !leaves(bid, b.self) {
			theirs = append(theirs, bid)
		}
	}
	kept := l.candidates[:0]
	for i, c := range l.candidates {
		if bid := l.sent.bids[i]; !leaves(bid, l.lp) {
			ours, kept = append(ours, bid), append(kept, c)
			continue
		}
		// An entity follows its partner anywhere. A tile goes only to a territory
		// that it deals with, or it would be an island should the partner stay.
		to := destination(c.Unit, known)
		if to != b.self && (c.Entities == 1 || c.Wish.touches&lpBit(to) != 0) {
			c.Wish.To, c.Wish.redirected = to, true
			b.redirected = append(b.redirected, c)
		}
	}
	l.candidates = kept
	return ours, theirs
}

// destination follows a unit's chain of partners to the LP where it ends. In a
// cycle the unit with the lowest ID stays, and the others come to it.
func destination(unit uint64, known map[uint64]hostedPlan) int {
	p, ok := known[unit]
	if !ok {
		return -1
	}
	chain := make([]hostedPlan, 0, chainMax)
	for len(chain) < chainMax {
		chain = append(chain, p)
		next, ok := known[p.partner]
		if !p.follows || !ok {
			break
		}
		for i, earlier := range chain {
			if earlier.unit != next.unit {
				continue
			}
			for _, member := range chain[i:] {
				if member.unit < next.unit {
					next = member
				}
			}
			return next.host
		}
		p = next
	}
	return p.to
}

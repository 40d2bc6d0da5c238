package lp

import "time"

// departure is this daemon's way out. It first gives its share away at a stop, and is then
// retired; it exits once every other member says that it has made up the copies.
type departure struct {
	wanted, retired, exited bool
	askAt                   time.Duration
	asked                   bool
}

func (n *Node) advanceLeaving() {
	r, l := n.run, &n.leave
	n.seeOff()
	if !l.wanted || l.exited {
		return
	}
	if e := n.epoch(); e != nil {
		if !e.charter.Parking || !e.opened || n.saveDue(e, e.first()) || len(e.saver.saves) > 0 {
			return
		}
		n.tell("all daemons are leaving, so the run is parked after step %d: it goes on when they start again", e.first())
		n.drop(e)
		l.retired = true
	}
	if !l.retired {
		if l.retired = r == nil || r.outcome != nil || n.state() == Waiting || n.othersBusy(r); !l.retired {
			return // A recovery needs this daemon, which will leave at its stop.
		}
		n.stirred = true
	}
	ask, waiting := !l.asked || n.now >= l.askAt, false
	for _, p := range n.living {
		if r != nil && p.shares(r) && !p.handed {
			if waiting = true; ask {
				n.send(p, kindHandOver, nil)
			}
		}
	}
	if ask {
		l.asked, l.askAt = true, n.now+repeatEvery
	}
	if waiting || r != nil && (r.unrecorded || n.keeper.recording) {
		return
	}
	l.exited, n.out.Exit = true, true
	for _, q := range n.requests {
		if _, leave := q.Request.(Leave); leave {
			n.answer(q, Reply{})
		}
	}
}

func (n *Node) othersBusy(r *run) bool {
	for _, p := range n.living {
		if p.busy(r) {
			return true
		}
	}
	return false
}

// seeOff lets leavers go once nothing here needs them.
func (n *Node) seeOff() {
	if !n.leaversWait {
		return
	}
	n.leaversWait = false
	r, e := n.run, n.epoch()
	for _, p := range n.living {
		if !p.handingOver {
			continue
		}
		free := r == nil || r.outcome != nil || n.leave.retired || n.state() == Waiting
		if e != nil {
			free = e.opened && e.needs(p.id) == nil
		} else if !free {
			free = n.othersBusy(r)
		}
		if p.handingOver = !free || n.fetching(); p.handingOver {
			n.leaversWait = true
		} else {
			n.send(p, kindHanded, nil)
		}
	}
}

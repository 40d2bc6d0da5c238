package loadbalance

import (
	"math"
	"time"
)

const (
	// streakSteps is how many steps running the wait must be over the threshold.
	streakSteps = 4
	// baselineSteps after a stop show what it achieved; none is judged on fewer.
	baselineSteps = 8
	// recentSteps is the most steps before a stop that it is judged against.
	recentSteps = 32
	// gainErrors is the number of standard errors by which a gain must stand out from noise.
	gainErrors = 3
	// gainMin is the fraction of a step by which a machine's own speed may wander.
	gainMin = 0.01
	// patienceCosts times a stop's cost, doubled for each stop running that has not paid, must
	// pass before the next. So even the first retry spends under 1% of the time.
	patienceCosts = 64
	// markedRise is the growth in waiting, as a fraction of a step, that is news despite back-off.
	markedRise = 0.2
	// unpaidMax bounds the doubling.
	unpaidMax = 12
)

// Trigger decides when an LP asks for a stop to rebalance. It lives across epochs.
//
// It fires when the LP has waited too long several steps running, and has lost as much time as
// a stop costs. Waiting may also come from latency or noise, which no stop cures. So each stop
// counts as unpaid until shorter steps have won its cost back, and each unpaid stop doubles the
// time before the next, unless the waiting rises markedly.
type Trigger struct {
	threshold float64
	cost      float64 // of the last stop; all times are in nanoseconds
	costKnown bool
	unpaid    int     // stops running that have not paid
	before    moments // step times just before the last stop
	epoch     epochTimes
}

// epochTimes is what a Trigger has seen since the last stop.
type epochTimes struct {
	settling bool // the next step also waits for LPs that left the stop late
	steps    moments
	recent   [recentSteps]float64 // a ring of step times
	baseline moments              // waits in the first steps
	usual    float64              // the wait that this epoch began with, noise included
	streak   int
	lost     float64 // waiting over the threshold, less the steps under it
	risen    float64 // waiting markedly over the baseline, less the steps under it
}

// NewTrigger returns a trigger for waits above threshold times the compute time.
func NewTrigger(threshold float64) *Trigger { return &Trigger{threshold: threshold} }

// Observe takes the times of a finished step, and reports whether to ask for a stop now.
func (t *Trigger) Observe(compute, wait time.Duration) bool {
	e := &t.epoch
	if e.settling {
		e.settling = false
		return false
	}
	e.record(float64(max(compute, 0)), float64(max(wait, 0)), t.threshold)
	if t.unpaid > 0 && t.saved() > t.cost {
		t.unpaid = 0
	}
	cost := t.cost
	if !t.costKnown {
		cost = e.steps.mean // A stop takes at least an exchange among all LPs.
	}
	if e.streak < streakSteps || e.lost < cost {
		return false
	}
	if t.unpaid == 0 {
		return true
	}
	// The floor of half a step makes even free stops back off.
	stake := math.Ldexp(max(cost, e.steps.mean/2), t.unpaid)
	elapsed := e.steps.count * e.steps.mean
	patient := elapsed >= math.Ldexp(patienceCosts*cost, t.unpaid) && int(e.steps.count) >= baselineSteps<<t.unpaid
	return patient || e.risen >= stake
}

// Stopped must be called on every LP after any stop, with the time that it took, not counting
// time spent paused.
func (t *Trigger) Stopped(cost time.Duration) {
	t.cost, t.costKnown = float64(max(cost, 0)), true
	if e := &t.epoch; e.steps.count > 0 {
		t.unpaid = min(t.unpaid+1, unpaidMax)
		t.before = moments{}
		steps := int(e.steps.count)
		for i := range min(max(e.streak, streakSteps), recentSteps, steps) {
			t.before.add(e.recent[(steps-1-i)%recentSteps])
		}
	}
	t.epoch = epochTimes{settling: true}
}

// saved is the time that the last stop has saved so far, beyond what noise could explain.
func (t *Trigger) saved() float64 {
	after := t.epoch.steps
	if after.count < baselineSteps {
		return 0
	}
	noise := after.deviation() * math.Sqrt(1/t.before.count+1/after.count)
	return (t.before.mean - after.mean - gainErrors*noise - gainMin*after.mean) * after.count
}

func (e *epochTimes) record(compute, wait, threshold float64) {
	e.recent[int(e.steps.count)%recentSteps] = compute + wait
	e.steps.add(compute + wait)
	if allowed := threshold * compute; wait > allowed {
		e.streak++
		e.lost += wait
	} else {
		e.streak = 0
		e.lost = max(0, e.lost-allowed)
	}
	if e.baseline.count < baselineSteps {
		e.baseline.add(wait)
		// Keep the lower estimate, lest a rise among these very steps pass for usual.
		if usual := e.baseline.mean + e.baseline.deviation(); e.baseline.count <= baselineSteps/2 || usual < e.usual {
			e.usual = usual
		}
		return
	}
	e.risen = max(0, e.risen+wait-e.usual-markedRise*e.steps.mean)
}

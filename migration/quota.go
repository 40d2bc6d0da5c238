package migration

// Clustering may open a gap of 1/slackDivisor of the mean load between two
// LPs. That is well inside the dead band, so it never sets off shedding.
const slackDivisor = 25

// deal returns how many of our bids are granted and the net weight that we
// give. The neighbour calls it with the offers swapped and gets the mirror image.
func (b *Balancer) deal(l *link, ours, theirs Offer) (given int, net int64) {
	var low, high, aim int64
	if b.config.Symmetric {
		// The running balance stays below the heaviest unit: for single entities, at zero.
		slack := max(heaviest(ours.bids)-1, heaviest(theirs.bids)-1, l.balance, -l.balance)
		low, high, aim = -slack-l.balance, slack-l.balance, -l.balance
	} else {
		low, high = -allowance(theirs, ours), allowance(ours, theirs)
	}

	// Take bids from whichever side brings the net flow back towards the aim,
	// and keep the longest such run that ends within bounds.
	var flow int64
	for i, j := 0, 0; i < len(ours.bids) || j < len(theirs.bids); {
		ourTurn := flow < aim || flow == aim && b.self < l.lp
		if j == len(theirs.bids) || ourTurn && i < len(ours.bids) {
			flow += ours.bids[i].weight
			i++
		} else {
			flow -= theirs.bids[j].weight
			j++
		}
		if low <= flow && flow <= high {
			given, net = i, flow
		}
	}
	return given, net
}

// allowance is the most load that may pass from one LP to another in a step,
// net. It is a share of the gap, since other neighbours are dealing too.
func allowance(from, to Offer) int64 {
	if from.load == 0 || to.load == 0 {
		return 0
	}
	gap := from.load - to.load
	switch {
	case from.shedding:
	case 2*from.entities < to.entities:
		// Where fixed costs hide the entities' own, time alone would let one LP take them all.
		return 0
	default:
		gap += (from.load + to.load) / 2 / slackDivisor
	}
	return max(0, gap/(max(from.fan, to.fan, 1)+1))
}

func heaviest(bids []bid) (weight int64) {
	for _, b := range bids {
		weight = max(weight, b.weight)
	}
	return weight
}

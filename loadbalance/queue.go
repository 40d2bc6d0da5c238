package loadbalance

// gainQueue is a heap of nodes, the greatest gain first, in which a node's gain can change.
// Among equal gains the latest comes first, so that a search keeps to one stretch of border.
type gainQueue struct {
	entries []gainEntry
	place   []int32 // one more than each node's index in entries, or zero
	clock   uint32
}

type gainEntry struct {
	gain int64
	node int32
	set  uint32
}

func (e gainEntry) precedes(o gainEntry) bool {
	return e.gain > o.gain || e.gain == o.gain && e.set > o.set
}

func (q *gainQueue) empty() bool { return len(q.entries) == 0 }

func (q *gainQueue) gain(node int32) (gain int64, queued bool) {
	if q.place[node] == 0 {
		return 0, false
	}
	return q.entries[q.place[node]-1].gain, true
}

func (q *gainQueue) set(node int32, gain int64) {
	if q.place[node] == 0 {
		q.entries = append(q.entries, gainEntry{})
		q.place[node] = int32(len(q.entries))
	}
	q.clock++
	q.settle(int(q.place[node]-1), gainEntry{gain: gain, node: node, set: q.clock})
}

func (q *gainQueue) pop() (node int32, gain int64) {
	top, last := q.entries[0], q.entries[len(q.entries)-1]
	q.entries = q.entries[:len(q.entries)-1]
	q.place[top.node] = 0
	if !q.empty() {
		q.settle(0, last)
	}
	return top.node, top.gain
}

func (q *gainQueue) clear() {
	for _, e := range q.entries {
		q.place[e.node] = 0
	}
	q.entries = q.entries[:0]
}

// settle puts e in the hole at i, or as far above or below it as the order demands.
func (q *gainQueue) settle(i int, e gainEntry) {
	for i > 0 && e.precedes(q.entries[(i-1)/2]) {
		q.put(i, q.entries[(i-1)/2])
		i = (i - 1) / 2
	}
	for child := 2*i + 1; child < len(q.entries); child = 2*i + 1 {
		if child+1 < len(q.entries) && q.entries[child+1].precedes(q.entries[child]) {
			child++
		}
		if !q.entries[child].precedes(e) {
			break
		}
		q.put(i, q.entries[child])
		i = child
	}
	q.put(i, e)
}

func (q *gainQueue) put(i int, e gainEntry) {
	q.entries[i], q.place[e.node] = e, int32(i+1)
}

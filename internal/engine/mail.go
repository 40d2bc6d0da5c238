package engine

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"unsafe"
)

const (
	bodyBytesMax  = 1 << 20
	delayStepsMax = 1 << 40
)

// envelope begins a record of mail. The body follows in whole words, and then the
// IDs of the recipients. A record goes to every LP that may host one of them next.
type envelope struct {
	from  uint64
	tick  int64 // when it was sent
	order uint64
	step  int64
	// It can be read for one step's worth of ticks from due.
	due        int64
	bytes      uint32
	channel    uint16
	raw        uint16
	recipients uint64
}

const envelopeWords = int(unsafe.Sizeof(envelope{}) / 8)

// letterWords returns the envelope and the body.
func (v *envelope) letterWords() []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(v)), envelopeWords+wordsFor(int(v.bytes)))
}

func (v *envelope) to() []uint64 {
	n := len(v.letterWords())
	return unsafe.Slice((*uint64)(unsafe.Pointer(v)), n+int(v.recipients))[n:]
}

// appendFor appends a copy of the record for one recipient.
func (v *envelope) appendFor(records []uint64, id uint64) []uint64 {
	at := len(records)
	records = append(append(records, v.letterWords()...), id)
	(*envelope)(unsafe.Pointer(&records[at])).recipients = 1
	return records
}

// Letter is a message in a mailbox.
type Letter struct{ envelope *envelope }

// From returns the sender's ID.
func (l Letter) From() uint64 { return l.envelope.from }

// Sent returns the step in which it was sent.
func (l Letter) Sent() int { return int(l.envelope.step) }

// Body returns what was sent, and whether its channel carries bare bytes.
func (l Letter) Body() (data []byte, raw bool) {
	v := l.envelope
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(v), 8*envelopeWords)), v.bytes), v.raw != 0
}

// post is the mail of the LP's entities, due or not.
type post struct {
	records []uint64
	// The mailbox of row r of herd h is letters[starts[h.first+r]:starts[h.first+r+1]].
	letters []Letter
	starts  []int32
	lastDue int64
	sorted  []Letter
	rows    []int32
	// held is the mail by recipient, between epochs.
	held map[uint64][]uint64
}

func (e *Engine) mailbox(h *herd, row int) []Letter {
	p := &e.post
	if len(p.letters) == 0 {
		return nil
	}
	return p.letters[p.starts[h.first+row]:p.starts[h.first+row+1]]
}

// appendLetters checks records of mail, and appends one letter for each.
func (w *World) appendLetters(letters []Letter, records []uint64) ([]Letter, error) {
	for len(records) > 0 {
		if len(records) < envelopeWords {
			return nil, malformed("mail")
		}
		v := (*envelope)(unsafe.Pointer(&records[0]))
		left := len(records) - envelopeWords - wordsFor(int(v.bytes))
		if int(v.channel) >= len(w.Channels) || left < 0 || v.recipients == 0 || v.recipients > uint64(left) {
			return nil, malformed("mail")
		}
		if layout := w.Channels[v.channel].Layout; (layout == nil) != (v.raw != 0) || layout != nil && layout.Size != int(v.bytes) {
			return nil, malformed("mail: a body is not of its type")
		}
		letters, records = append(letters, Letter{v}), records[len(records)-left+int(v.recipients):]
	}
	return letters, nil
}

// deliver sorts the records into mailboxes, and drops what is for nobody here.
func (e *Engine) deliver() (err error) {
	p := &e.post
	p.letters, p.lastDue = p.letters[:0], math.MinInt32
	if p.sorted, err = e.w.appendLetters(p.sorted[:0], p.records); err != nil || len(p.sorted) == 0 {
		return err
	}
	slices.SortFunc(p.sorted, func(a, b Letter) int {
		v, w := a.envelope, b.envelope
		if v.from != w.from {
			return cmp.Compare(v.from, w.from)
		}
		return cmp.Or(cmp.Compare(v.tick, w.tick), cmp.Compare(v.order, w.order))
	})
	rows := e.directory.build(e)
	p.starts, p.rows = resized(p.starts, rows+2), p.rows[:0]
	clear(p.starts)
	for _, l := range p.sorted {
		p.lastDue = max(p.lastDue, l.envelope.due)
		for _, id := range l.envelope.to() {
			row := e.directory.find(id)
			if p.rows = append(p.rows, row); row >= 0 {
				p.starts[row+2]++
			}
		}
	}
	for row := range rows {
		p.starts[row+2] += p.starts[row+1]
	}
	p.letters = resized(p.letters, int(p.starts[rows+1]))
	found := p.rows
	for _, l := range p.sorted {
		for _, row := range found[:l.envelope.recipients] {
			if row >= 0 {
				p.letters[p.starts[row+1]] = l
				p.starts[row+1]++
			}
		}
		found = found[l.envelope.recipients:]
	}
	return nil
}

// directory finds the LP's own entities by ID. Rows count on through the herds.
type directory struct {
	valid bool
	slots []directorySlot
}

type directorySlot struct {
	id  uint64
	row int32 // plus 1
}

// build returns the number of rows.
func (d *directory) build(e *Engine) (rows int) {
	for _, h := range e.herds {
		h.first, rows = rows, rows+h.cur.n
	}
	if !d.valid {
		d.valid, d.slots = true, resized(d.slots, 2<<bits.Len(uint(e.Entities()*3/4)))
		clear(d.slots)
		e.eachOwn(func(h *herd, i int) {
			id := h.cur.header(i).id
			*d.slot(id) = directorySlot{id, int32(h.first + i + 1)}
		})
	}
	return rows
}

func (d *directory) slot(id uint64) *directorySlot {
	// Fibonacci hashing: IDs that count up, as most do, seldom collide.
	for at := id * 0x9e3779b97f4a7c15 >> bits.LeadingZeros64(uint64(len(d.slots)-1)); ; at++ {
		if s := &d.slots[at&uint64(len(d.slots)-1)]; s.id == id || s.row == 0 {
			return s
		}
	}
}

// find returns -1 for an entity that is not hosted here.
func (d *directory) find(id uint64) int32 { return d.slot(id).row - 1 }

// Inbox returns the entity's letters of one channel that are due.
func (a *Actor) Inbox(channel int) []Letter {
	a.stepping("read mail")
	inbox := a.inboxes[channel][:0]
	for _, l := range a.e.mailbox(a.herd, a.row) {
		if int(l.envelope.channel) == channel && l.envelope.due <= a.e.tick {
			inbox = append(inbox, l)
		}
	}
	a.inboxes[channel] = inbox
	return inbox[:len(inbox):len(inbox)]
}

// forwardMail sends the letters that outlast the phase to their recipients' next hosts.
func (a *Actor) forwardMail(c chunk) {
	e, t := a.e, &c.herd.next
	if e.post.lastDue+e.w.phases() <= e.tick+1 {
		return
	}
	for i := int(c.lo); i < int(c.hi); i++ {
		entity := t.header(i)
		if t.keys[i] == 0 && int(entity.host) == e.self {
			continue // It has died.
		}
		for _, l := range e.mailbox(c.herd, i) {
			if l.envelope.due+e.w.phases() > e.tick+1 {
				o := &a.outboxes[entity.host]
				o.mail = l.envelope.appendFor(o.mail, entity.id)
			}
		}
	}
}

// appendMail appends an own entity's letters, as records for it alone.
func (e *Engine) appendMail(records []uint64, h *herd, row int) []uint64 {
	id := h.cur.header(row).id
	if e.resting {
		return append(records, e.post.held[id]...)
	}
	for _, l := range e.mailbox(h, row) {
		records = l.envelope.appendFor(records, id)
	}
	return records
}

func (e *Engine) holdMail(mail []byte) error {
	letters, err := e.w.appendLetters(nil, appendPadded(nil, mail))
	for _, l := range letters {
		for _, id := range l.envelope.to() {
			e.post.held[id] = l.envelope.appendFor(e.post.held[id], id)
		}
	}
	return err
}

func (e *Engine) unpackHeldMail() error {
	p := &e.post
	p.records = p.records[:0]
	for _, records := range p.held {
		p.records = append(p.records, records...)
	}
	p.held, e.directory.valid = map[uint64][]uint64{}, false
	return e.deliver()
}

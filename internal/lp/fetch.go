package lp

import (
	"errors"
	"slices"
	"time"

	"github.com/starling-sim/starling/internal/store"
	"github.com/starling-sim/starling/internal/wire"
)

// fetch pulls one blob, a chunk at a time, so that a slow disk holds the sender back.
type fetch struct {
	blob *wire.Blob
	// source is the member that was asked for the chunk at offset, if any.
	source  *peer
	askedAt time.Duration
	offset  int64
	// writer belongs to the disk lane, and writing says that a job has it.
	writer  store.Writer
	writing bool

	// lacking have said that they have no copy, or sent a bad one twice.
	lacking map[*peer]bool
	// last is the member that was asked before, where the search goes on.
	last string
	// verify has each source check its copy, once one has proved bad.
	verify bool
	// exhausted: every living member lacked it, when last asked.
	exhausted bool
	notBefore time.Duration
	unwanted  bool
}

// want makes the fetches those of the blobs that are missing here.
func (n *Node) want(blobs []*wire.Blob) {
	old := map[store.Hash]*fetch{}
	for _, f := range n.fetches {
		old[hashOf(f.blob)], f.unwanted = f, true
	}
	var fetches []*fetch
	for _, b := range distinct(slices.DeleteFunc(blobs, func(b *wire.Blob) bool { return n.config.Store.Has(hashOf(b)) })) {
		f := old[hashOf(b)]
		if f == nil {
			f = &fetch{blob: b, lacking: map[*peer]bool{}, notBefore: n.now}
		}
		f.unwanted, fetches = false, append(fetches, f)
	}
	for _, f := range n.fetches {
		if f.unwanted {
			n.rewind(f)
		}
	}
	n.fetches = fetches
}

// rewind forgets what a fetch has so far.
func (n *Node) rewind(f *fetch) {
	if f.offset > 0 || f.writing {
		n.onDisk(f.abort, func() {})
	}
	f.source, f.offset = nil, 0
}

func (f *fetch) abort() {
	if f.writer != nil {
		f.writer.Abort()
		f.writer = nil
	}
}

func (n *Node) refetchFrom(id string) {
	for _, f := range n.fetches {
		if f.source != nil && f.source.id == id && !f.writing {
			n.rewind(f)
			f.notBefore = n.now + TickEvery
		}
	}
}

// unobtainable reports whether no living member has one of some blobs.
func (n *Node) unobtainable(blobs []*wire.Blob) bool {
	return slices.ContainsFunc(n.fetches, func(f *fetch) bool {
		return f.exhausted && slices.ContainsFunc(blobs, func(b *wire.Blob) bool { return hashOf(b) == hashOf(f.blob) })
	})
}

// fetching reports whether a copy that could be made here is still missing.
func (n *Node) fetching() bool {
	return n.keeper.dirty || slices.ContainsFunc(n.fetches, func(f *fetch) bool { return !f.exhausted })
}

// searchAgain forgets that blobs were not to be had, since the members have changed.
func (n *Node) searchAgain() {
	for _, f := range n.fetches {
		f.exhausted, f.notBefore = false, n.now
		clear(f.lacking)
	}
}

func (n *Node) advanceFetches() {
	active := 0
	for _, f := range n.fetches {
		if f.source != nil && !f.writing && n.now-f.askedAt >= chunkWithin {
			n.rewind(f)
		}
		if f.source != nil {
			active++
		}
	}
	for _, f := range n.fetches {
		if active >= fetchesAtOnce {
			return
		}
		if f.source != nil || f.writing || n.now < f.notBefore {
			continue
		}
		if f.source = n.nextSource(f); f.source == nil {
			n.stirred = n.stirred || !f.exhausted
			f.exhausted, f.notBefore = true, n.now+chunkWithin
			clear(f.lacking)
			continue
		}
		f.last = f.source.id
		n.askChunk(f)
		active++
	}
}

// nextSource goes round the members from the blob's home, where its copies are.
func (n *Node) nextSource(f *fetch) *peer {
	from := slices.IndexFunc(n.living, func(p *peer) bool { return f.last == "" && p.id >= f.blob.Home || f.last != "" && p.id > f.last })
	for i := range n.living {
		if p := n.living[(max(from, 0)+i)%len(n.living)]; !p.otherBuild && !f.lacking[p] {
			return p
		}
	}
	return nil
}

func (n *Node) askChunk(f *fetch) {
	f.askedAt = n.now
	n.send(f.source, kindWant, &wire.Chunk{Hash: f.blob.Hash, Offset: f.offset, Verify: f.verify && f.offset == 0})
}

func checkChunk(m *wire.Chunk) error {
	if len(m.Hash) != len(store.Hash{}) || m.Offset < 0 || m.Offset > blobBytesMax {
		return errors.New("a chunk has a bad hash or offset")
	}
	return nil
}

func (n *Node) onWant(p *peer, m *wire.Chunk) error {
	if err := checkChunk(m); err != nil || p.reads >= readsMax {
		return err // The asker tries again.
	}
	blobs, h := n.config.Store, store.Hash(m.Hash)
	answer := &wire.Chunk{Hash: m.Hash, Offset: m.Offset, Absent: true}
	if !blobs.Has(h) {
		n.send(p, kindChunk, answer)
		return nil
	}
	p.reads++
	var message []byte
	n.onDisk(func() {
		if !m.Verify || blobs.Verify(h) {
			if data, err := readBlob(blobs, h, m.Offset, chunkBytes); err == nil {
				answer.Data, answer.Absent = data, false
			}
		}
		message = pack(answer)
	}, func() {
		p.reads--
		n.keeper.dirty = n.keeper.dirty || answer.Absent
		n.post(p, header{kind: kindChunk}, message)
	})
	return nil
}

func (n *Node) onChunk(p *peer, m *wire.Chunk) error {
	if err := checkChunk(m); err != nil {
		return err
	}
	i := slices.IndexFunc(n.fetches, func(f *fetch) bool {
		return f.source == p && !f.writing && f.offset == m.Offset && hashOf(f.blob) == store.Hash(m.Hash)
	})
	if i < 0 {
		return nil
	}
	f := n.fetches[i]
	switch {
	case m.Absent:
		f.lacking[p] = true
		n.rewind(f)
	case int64(len(m.Data)) != min(chunkBytes, f.blob.Size-f.offset):
		n.badCopy(f, p)
	default:
		n.storeChunk(f, m)
	}
	return nil
}

// badCopy asks the same member again, which then finds its copy damaged and drops it.
func (n *Node) badCopy(f *fetch, p *peer) {
	n.warn("%s has a damaged copy of blob %.12s", n.name(p.id), hashOf(f.blob))
	n.rewind(f)
	if f.verify {
		f.lacking[p] = true
		return
	}
	f.verify, f.source = true, p
	n.askChunk(f)
}

func (n *Node) storeChunk(f *fetch, m *wire.Chunk) {
	f.writing = true
	blobs, source, last := n.config.Store, f.source, m.Offset+int64(len(m.Data)) == f.blob.Size
	var (
		bad        bool
		spilt, err error
	)
	n.onDisk(func() {
		if m.Offset == 0 {
			f.abort()
			if f.writer, err = blobs.Create(true); err != nil {
				return
			}
		}
		if _, err = f.writer.Write(m.Data); err == nil && last {
			h, _ := f.writer.Sum()
			if bad = h != hashOf(f.blob); !bad {
				spilt, err = commit(f.writer)
			}
		}
		if err != nil || last {
			f.abort()
		}
	}, func() {
		f.writing = false
		n.noteSpill(spilt)
		switch {
		case f.unwanted:
		case err != nil:
			n.diskFailed(err)
			f.source, f.offset, f.notBefore = nil, 0, n.now+repeatEvery
		case bad:
			n.badCopy(f, source)
		case last:
			n.fetches = slices.DeleteFunc(n.fetches, func(g *fetch) bool { return g == f })
		case source.gone:
			f.offset += int64(len(m.Data))
			n.rewind(f)
		default:
			f.offset += int64(len(m.Data))
			n.askChunk(f)
		}
	})
}

// commit ends a blob that may spill. spilt is why the disk did not take it, if it did not.
func commit(w store.Writer) (spilt, err error) {
	err = w.Commit()
	return w.Spilt(), err
}

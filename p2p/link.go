package p2p

import (
	"bufio"
	"context"
	"errors"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

const (
	// writeBufferBytes gathers headers and small messages into one Write.
	writeBufferBytes = 32 << 10
	// messageOverheadBytes makes empty messages count against the queue's limit.
	messageOverheadBytes = 32
)

// link is the sending end of a link. Node.mu guards its queue.
type link struct {
	ctx    context.Context // done once the link has failed or been flushed
	cancel context.CancelFunc
	due    signal
	queue  [][]byte
	bytes  int64 // queued or being written
	broken bool
}

// Send queues data, which the caller must not change again, for another member.
// It never blocks. Messages arrive in order, or else Broken is called; those
// sent after that call has begun go on a fresh link.
func (n *Node) Send(to string, data []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.closing {
		return
	}
	m := n.member(to)
	if m == nil {
		n.post(&member{name: to}, eventBroken)
		return
	}
	if m.out == nil {
		l := &link{due: make(signal, 1)}
		l.ctx, l.cancel = context.WithCancel(n.ctx)
		m.out = l
		// Pace a caller that answers every Broken with a Send.
		pause := tick - time.Since(m.brokenAt)
		n.spawn(func() { n.runLink(m, l, pause) })
	}
	l := m.out
	if l.broken {
		return
	}
	l.bytes += int64(len(data)) + messageOverheadBytes
	if len(data) > MessageBytesMax || l.bytes > n.config.QueueBytesMax {
		n.breakLink(m, l)
		n.spawn(func() {
			if n.awaitStart() {
				n.notice("overflow "+to, "dropped the link to %s: a message may have at most %d bytes, and at most %d may wait to be sent",
					n.AddressOf(to), MessageBytesMax, n.config.QueueBytesMax)
			}
		})
		return
	}
	l.queue = append(l.queue, data)
	l.due.raise()
}

// breakLink needs mu held.
func (n *Node) breakLink(m *member, l *link) {
	if l == nil || l.broken {
		return
	}
	l.broken, l.queue, m.brokenAt = true, nil, time.Now()
	l.cancel()
	n.post(m, eventBroken)
}

func (n *Node) runLink(m *member, l *link, pause time.Duration) {
	fail := func(err error) {
		log.Debugw("link ended", "peer", m.name, "error", err)
		n.mu.Lock()
		defer n.mu.Unlock()
		n.breakLink(m, l)
	}
	if !n.awaitStart() || !n.sleep(pause) || l.ctx.Err() != nil {
		return
	}
	s, err := n.open(l.ctx, m, linkProtocol)
	if err != nil {
		fail(err)
		return
	}
	context.AfterFunc(l.ctx, func() { _ = s.Reset() })
	// The receiver writes nothing more, so this Read returns when the link ends,
	// even if the last Write went well. After a flush, that is the acknowledgement.
	n.goroutines.Go(func() {
		_, err := s.Read(make([]byte, 1))
		fail(err)
	})
	if err := n.write(l, s); err != nil {
		fail(err)
	}
}

// write sends the queue until the link ends, or the node closes.
func (n *Node) write(l *link, s network.Stream) error {
	w := bufio.NewWriterSize(s, writeBufferBytes)
	var batch [][]byte
	for {
		select {
		case <-l.due:
		case <-l.ctx.Done():
			return l.ctx.Err()
		}
		n.mu.Lock()
		batch, l.queue = l.queue, batch[:0]
		closing := n.closing
		n.mu.Unlock()
		for i, data := range batch {
			// A failed Write sticks, and Flush reports it.
			_, _ = w.Write(appendHeader(w.AvailableBuffer(), len(data)))
			_, _ = w.Write(data)
			batch[i] = nil
			n.mu.Lock()
			l.bytes -= int64(len(data)) + messageOverheadBytes
			n.mu.Unlock()
		}
		if err := w.Flush(); err != nil {
			return err
		}
		if closing {
			return s.CloseWrite()
		}
	}
}

// replaceInbound makes s the only stream whose messages are delivered. It needs mu held.
func (n *Node) replaceInbound(m *member, s network.Stream) {
	if old := m.in; old != nil {
		n.spawn(func() { _ = old.Reset() })
	}
	m.in = s
}

// receive is the receiving end of a link.
func (n *Node) receive(s network.Stream) error {
	m, err := n.hear(s)
	if err != nil {
		return err
	}
	n.mu.Lock()
	current := m.living && !s.Conn().IsClosed()
	if current {
		n.replaceInbound(m, s)
	}
	n.mu.Unlock()
	if !current {
		return errStale
	}
	if err := writeAnnouncement(s, n.announcement(false)); err != nil {
		return err
	}
	frames := frameReader{r: bufio.NewReader(s)}
	for {
		data, err := frames.next(MessageBytesMax)
		switch {
		case errors.Is(err, io.EOF):
			return s.Close()
		case errors.Is(err, errOversized):
			n.notice("oversized "+m.name, "dropped the link from %s: %v", n.AddressOf(m.name), err)
		case err == nil:
			err = n.deliver(m, s, data)
		}
		if err != nil {
			return err
		}
	}
}

func (n *Node) deliver(m *member, s network.Stream, data []byte) error {
	m.calls.Lock()
	defer m.calls.Unlock()
	n.mu.Lock()
	n.deliverEvents(m)
	current := m.in == s && !n.closing
	n.mu.Unlock()
	if !current {
		return errStale
	}
	return n.config.Handler.Message(m.name, data)
}

package p2p

import (
	"bytes"
	"slices"
	"testing"
	"time"
)

func numbered(i int) []byte {
	size := []int{0, 1, 64, writeBufferBytes - 2, 70_000}[i%5]
	if i%200 == 7 {
		size = 5 << 20
	}
	return bytes.Repeat([]byte{byte(i)}, size)
}

// listenCounting returns a daemon that expects numbered messages, and its count of them.
func listenCounting(t *testing.T, c Config) (*daemon, *int) {
	d, count := listen(t, c), new(int)
	d.onMessage = func(data []byte) error {
		d.record(func() {
			if !bytes.Equal(data, numbered(*count)) {
				t.Errorf("message %d is wrong", *count)
			}
			*count++
		})
		return nil
	}
	d.Start()
	return d, count
}

func TestOrderUnderLoadBothWays(t *testing.T) {
	const total = 600
	a, atA := listenCounting(t, Config{})
	b, atB := listenCounting(t, Config{Bootstrap: via(a)})
	awaitCluster(t, "up", a, b)
	for i := range total {
		a.Send(b.ID(), numbered(i))
		b.Send(a.ID(), numbered(i))
	}
	a.await(t, "all messages", func() bool { return *atA == total })
	b.await(t, "all messages", func() bool { return *atB == total })
	a.awaitHistory(t, b.ID(), "heard up")
}

func TestCloseFlushesThenSaysGoodbye(t *testing.T) {
	a, count := listenCounting(t, Config{GoneAfter: patient})
	b := start(t, Config{Bootstrap: via(a), FlushTimeout: patient})
	awaitCluster(t, "up", a, b)
	for i := range 50 {
		b.Send(a.ID(), numbered(i))
	}
	b.Close()
	a.awaitHistory(t, b.ID(), "heard up", "gone")
	a.await(t, "all messages", func() bool { return *count == 50 })
	a.Node.mu.Lock()
	left := a.members[b.ID()].left
	a.Node.mu.Unlock()
	if !left {
		t.Error("no goodbye was heard")
	}
	a.Send(b.ID(), nil)
	a.awaitHistory(t, b.ID(), "heard up", "gone", "broken")
}

func TestRejectedMessageBreaksLink(t *testing.T) {
	a, b := pair(t, Config{})
	for _, text := range []string{"one", "bad", "lost"} {
		a.Send(b.ID(), []byte(text))
	}
	a.awaitHistory(t, b.ID(), "heard up", "broken")
	a.Send(b.ID(), []byte("afresh"))
	b.awaitHistory(t, a.ID(), "heard up", "message one", "message afresh")
}

func TestBlockedReceiverOverflowsQueue(t *testing.T) {
	b, release := listen(t, Config{FlushTimeout: tick}), make(chan struct{})
	defer close(release)
	b.onMessage = func([]byte) error {
		b.Notice("blocked")
		<-release
		return nil
	}
	b.Start()
	a := start(t, Config{Bootstrap: via(b), QueueBytesMax: 4 << 20})
	awaitCluster(t, "up", a, b)
	a.Send(b.ID(), nil)
	b.awaitNotice(t, "blocked")
	for range 4 {
		a.Send(b.ID(), make([]byte, 1<<20))
	}
	a.awaitHistory(t, b.ID(), "heard up", "broken")
	a.awaitNotice(t, "dropped the link")
	b.Close() // It must not wait for the Handler.
}

func TestBadFramesDropOnlyTheLink(t *testing.T) {
	a, b := pair(t, Config{})
	a.Node.mu.Lock()
	m := a.members[b.ID()]
	a.Node.mu.Unlock()
	for i, raw := range [][]byte{appendHeader(nil, MessageBytesMax+1), append(appendHeader(nil, 9), "short"...), append(appendHeader(nil, 2), 0xff, 0xff)} {
		s, err := a.open(t.Context(), m, linkProtocol)
		if must(t, err); i == 2 {
			s, err = a.host.NewStream(t.Context(), m.id, linkProtocol) // It has no announcement yet.
			must(t, err)
		}
		_, err = s.Write(raw)
		must(t, err)
		_ = s.CloseWrite()
		must(t, s.SetReadDeadline(time.Now().Add(30*time.Second)))
		_, err = s.Read(make([]byte, 1))
		wantError(t, err, "reset")
	}
	b.awaitNotice(t, "oversized")
	a.Send(b.ID(), []byte("fine"))
	b.awaitHistory(t, a.ID(), "heard up", "message fine")
}

func TestBadLengthReservesNoMemory(t *testing.T) {
	r := &greedProbe{Reader: bytes.NewReader(append(appendHeader(nil, MessageBytesMax), make([]byte, 10_000)...))}
	_, err := (&frameReader{r: r}).next(MessageBytesMax)
	if wantError(t, err, "unexpected EOF"); slices.Max(r.asked) > 20_000 {
		t.Errorf("buffers of %v bytes for 10,000 received", r.asked)
	}
}

type greedProbe struct {
	*bytes.Reader
	asked []int
}

func (g *greedProbe) Read(p []byte) (int, error) {
	g.asked = append(g.asked, cap(p))
	return g.Reader.Read(p)
}

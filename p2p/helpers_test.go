package p2p

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var testKey = Key{1, 2, 3}

// daemon is a node on loopback that records what its Handler is told.
type daemon struct {
	*Node
	onMessage func(data []byte) error // replaces the recording of messages

	mu       sync.Mutex
	statuses map[string]string   // of the living
	history  map[string][]string // by member, without repeated statuses
	notices  []string
}

func (d *daemon) record(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

func (d *daemon) Message(from string, data []byte) error {
	if d.onMessage != nil {
		return d.onMessage(data)
	}
	if string(data) == "bad" {
		return errors.New("bad message")
	}
	d.record(func() { d.history[from] = append(d.history[from], "message "+string(data)) })
	return nil
}

func (d *daemon) Heard(from string, status []byte) {
	d.record(func() {
		if old, living := d.statuses[from]; !living || old != string(status) {
			d.statuses[from] = string(status)
			d.history[from] = append(d.history[from], "heard "+string(status))
		}
	})
}

func (d *daemon) Gone(id string) {
	d.record(func() {
		delete(d.statuses, id)
		d.history[id] = append(d.history[id], "gone")
	})
}

func (d *daemon) Broken(id string) {
	d.record(func() { d.history[id] = append(d.history[id], "broken") })
}

func (d *daemon) Notice(text string) { d.record(func() { d.notices = append(d.notices, text) }) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("error %v; want one with %q", err, text)
	}
}

func listen(t testing.TB, c Config) *daemon {
	t.Helper()
	d := &daemon{statuses: map[string]string{}, history: map[string][]string{}}
	if c.Key == (Key{}) {
		c.Key = testKey
	}
	if c.Listen == "" {
		c.Listen = "127.0.0.1:0"
	}
	c.Handler = d
	var err error
	d.Node, err = Listen(c)
	must(t, err)
	t.Cleanup(d.Close)
	d.Announce([]byte("up"))
	return d
}

func start(t testing.TB, c Config) *daemon {
	t.Helper()
	d := listen(t, c)
	d.Start()
	return d
}

func via(d *daemon) []string { return []string{d.Address()} }

// kill ends a node with no flush and no goodbye.
func (d *daemon) kill() {
	d.cancel()
	d.host.Close()
	d.Close()
}

// await polls a condition on what d has recorded.
func (d *daemon) await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(30 * time.Second)
	for poll := time.Tick(2 * time.Millisecond); ; <-poll {
		var ok bool
		if d.record(func() { ok = holds() }); ok {
			return
		}
		if time.Now().After(deadline) {
			d.record(func() { t.Logf("history %q, notices %q", d.history, d.notices) })
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func (d *daemon) awaitHistory(t testing.TB, id string, want ...string) {
	t.Helper()
	d.await(t, strings.Join(want, ", "), func() bool { return slices.Equal(d.history[id], want) })
}

func (d *daemon) awaitNotice(t testing.TB, text string) {
	t.Helper()
	d.await(t, text, func() bool { return strings.Contains(strings.Join(d.notices, "\n"), text) })
}

// awaitCluster waits until each daemon takes exactly the others to be living, with this status.
func awaitCluster(t testing.TB, status string, all ...*daemon) {
	t.Helper()
	for _, d := range all {
		d.await(t, "the cluster", func() bool {
			return len(d.statuses) == len(all)-1 &&
				!slices.ContainsFunc(all, func(o *daemon) bool { return o != d && d.statuses[o.ID()] != status })
		})
	}
}

func pair(t testing.TB, c Config) (a, b *daemon) {
	a = start(t, c)
	c.Bootstrap = via(a)
	b = start(t, c)
	awaitCluster(t, "up", a, b)
	return a, b
}

package p2p

import (
	"net/netip"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/starling-sim/starling/internal/refusal"
)

// patient rules out silence as the reason for a Gone.
const patient = time.Hour

func TestClusterOutlivesItsBootstrap(t *testing.T) {
	all := []*daemon{start(t, Config{GoneAfter: patient})}
	for range 5 {
		all = append(all, start(t, Config{GoneAfter: patient, Bootstrap: via(all[0])}))
	}
	awaitCluster(t, "up", all...)
	all[0].kill()
	awaitCluster(t, "up", all[1:]...)
	all[0] = start(t, Config{Bootstrap: []string{strings.Replace(all[3].Address(), "127.0.0.1", "localhost", 1)}})
	awaitCluster(t, "up", all...)
	if got := all[0].AddressOf(all[5].ID()); got != all[5].Address() {
		t.Errorf("address %q, want %q", got, all[5].Address())
	}
}

func TestGossipCarriesStatus(t *testing.T) {
	a, b := pair(t, Config{Heartbeat: patient, GoneAfter: patient})
	for i := range 1000 {
		a.Announce([]byte(strconv.Itoa(i)))
	}
	b.await(t, "the last status", func() bool { return b.statuses[a.ID()] == "999" })
}

func TestLateBootstrap(t *testing.T) {
	first := listen(t, Config{})
	first.Close()
	b := start(t, Config{Bootstrap: via(first)})
	b.awaitNotice(t, "unreachable (connection refused)")
	a := start(t, Config{Listen: first.Address(), Bootstrap: via(first)})
	awaitCluster(t, "up", a, b)
	b.awaitNotice(t, "reached the")
	b.await(t, "one notice of each kind", func() bool { return len(b.notices) == 2 })
	a.await(t, "no notice about its own address", func() bool { return len(a.notices) == 0 })
}

func TestWrongKey(t *testing.T) {
	a := start(t, Config{})
	b := start(t, Config{Key: Key{9}, Bootstrap: via(a), DialTimeout: 300 * time.Millisecond})
	b.awaitNotice(t, "wrong key")
	for _, d := range []*daemon{a, b} {
		d.await(t, "nothing heard", func() bool { return len(d.history) == 0 })
	}
}

func TestRestart(t *testing.T) {
	a := start(t, Config{GoneAfter: patient})
	c := Config{IdentityFile: filepath.Join(t.TempDir(), "identity"), Bootstrap: via(a)}
	b := start(t, c)
	a.awaitHistory(t, b.ID(), "heard up")
	b.kill()
	again := start(t, c)
	again.Send(again.ID(), nil)
	again.awaitHistory(t, again.ID(), "broken")
	awaitCluster(t, "up", a, again)
	again.Send(a.ID(), []byte("back"))
	a.awaitHistory(t, b.ID(), "heard up", "gone", "heard up", "message back")
}

func TestWholeClusterRestarts(t *testing.T) {
	ca := Config{IdentityFile: filepath.Join(t.TempDir(), "identity")}
	cb := Config{IdentityFile: filepath.Join(t.TempDir(), "identity")}
	a := start(t, ca)
	b := start(t, Config{IdentityFile: cb.IdentityFile, Bootstrap: via(a)})
	awaitCluster(t, "up", a, b)
	a.Close()
	b.Close()
	cb.Listen = b.Address() // One unchanged address is enough.
	awaitCluster(t, "up", start(t, ca), start(t, cb))
}

func TestFrozenMemberComesBack(t *testing.T) {
	a, b := pair(t, Config{Heartbeat: 200 * time.Millisecond, GoneAfter: 1500 * time.Millisecond})
	func() {
		b.Node.mu.Lock() // Everything that b does needs this lock.
		defer b.Node.mu.Unlock()
		a.awaitHistory(t, b.ID(), "heard up", "gone")
	}()
	a.awaitHistory(t, b.ID(), "heard up", "gone", "heard up")
	a.Send(b.ID(), []byte("awake"))
	b.awaitHistory(t, a.ID(), "heard up", "message awake")
}

func TestOwnPauseIsNotSilence(t *testing.T) {
	a, b := pair(t, Config{})
	a.review(time.Now(), time.Hour)
	b.Send(a.ID(), []byte("here"))
	a.awaitHistory(t, b.ID(), "heard up", "message here")
}

func TestMembersAreBounded(t *testing.T) {
	a := listen(t, Config{})
	a.Node.mu.Lock()
	defer a.Node.mu.Unlock()
	for i := range MembersMax + 10 {
		if m := a.member(strconv.Itoa(i)); m != nil {
			m.living = i > 0
		}
	}
	if len(a.members) != MembersMax-1 || a.members["0"] != nil {
		t.Errorf("%d members, and the absent one is %v", len(a.members), a.members["0"])
	}
	clear(a.members)
}

func TestLoopbackScope(t *testing.T) {
	for text, want := range map[string]bool{"127.0.0.2:1": true, "[::1]:1": true, "192.0.2.1:1": false, "0.0.0.0:1": false} {
		if got := (gater{scope{true}}).InterceptAddrDial("", toMultiaddr(netip.MustParseAddrPort(text))); got != want {
			t.Errorf("%s allowed: %v", text, got)
		}
	}
}

func TestListenErrors(t *testing.T) {
	a := listen(t, Config{})
	_, err := Listen(Config{Key: testKey, Handler: a, Listen: a.Address()})
	wantError(t, err, "already in use")
	for want, c := range map[string]Config{
		"bad listen address": {Listen: "127.0.0.1:70000"},
		"member printed":     {Listen: "127.0.0.1:0", Bootstrap: []string{":7447"}},
		"cannot bootstrap":   {Listen: "127.0.0.1:0", Bootstrap: []string{"192.0.2.1"}},
		"cannot use mDNS":    {Listen: "127.0.0.1:0", MDNS: true},
	} {
		c.Key, c.Handler = testKey, a
		_, err := Listen(c) // Never started, so it could dial nothing.
		if wantError(t, err, want); !refusal.Is(err) {
			t.Errorf("%v is not a refusal", err)
		}
	}
}

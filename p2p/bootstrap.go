package p2p

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/discovery/mdns"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
)

var errOutOfScope = errors.New("this daemon cannot dial its address; if it listens on loopback, give --listen a LAN address")

// bootstrapFrom finds out who is at e, and does so again whenever that member is absent.
func (n *Node) bootstrapFrom(e endpoint) {
	// Dials to one ID are merged, so each address needs a decoy of its own.
	identity, err := loadIdentity("")
	if err != nil {
		panic(err) // Without a file, nothing can fail.
	}
	decoy, _ := peer.IDFromPrivateKey(identity)
	var found *member
	for pause, failed := tick, false; ; pause = min(2*pause, n.config.Heartbeat) {
		n.mu.Lock()
		living := found != nil && found.living
		n.mu.Unlock()
		if !living {
			c, err := n.probe(e, decoy)
			switch {
			case errors.Is(err, swarm.ErrDialToSelf):
				// A cluster may give all its daemons the same list.
			case err != nil && found == nil:
				failed = true
				n.explainBootstrap(e, err)
			case c.id == n.host.ID():
				if c.addresses[0].Port() != n.bound.Port() || !n.isOwnHost(c) {
					n.notice("twin", "the daemon at %s has this daemon's identity: if its data folder is a copy, start it on an empty one", e)
				}
				return
			case err == nil:
				n.mu.Lock()
				if found = n.learn(c); found != nil {
					n.greetSoon(found)
				}
				n.mu.Unlock()
				if failed {
					n.notice("reached "+e.String(), "reached the bootstrap address %s", e)
				}
			}
		}
		if !n.sleep(pause) {
			return
		}
	}
}

func (n *Node) isOwnHost(c contact) bool {
	own := ownAddresses(n.bound)
	for _, a := range c.addresses {
		if a.Addr().IsLoopback() || slices.Contains(own, a) {
			return true
		}
	}
	return false
}

// probe learns who listens at e. libp2p dials only by ID, but it names the true
// one when the decoy's does not match, and only a holder of the key gets that far.
func (n *Node) probe(e endpoint, decoy peer.ID) (contact, error) {
	ctx, cancel := context.WithTimeout(n.ctx, 3*n.config.DialTimeout)
	defer cancel()
	addresses, err := e.resolve(ctx)
	if err != nil {
		return contact{}, err
	}
	if addresses = n.scope.merge(addresses); len(addresses) == 0 {
		return contact{}, errOutOfScope
	}
	err = n.dial(ctx, decoy, addresses)
	var mismatch sec.ErrPeerIDMismatch
	if errors.As(err, &mismatch) {
		return contact{mismatch.Actual, addresses}, nil
	}
	if err == nil {
		return contact{decoy, addresses}, nil
	}
	return contact{}, err
}

func (n *Node) explainBootstrap(e endpoint, err error) {
	// A wrong key has no error of its own: it turns the handshake into noise.
	if strings.Contains(err.Error(), "failed to negotiate security protocol") {
		n.notice("key "+e.String(), "%s answers, but the handshake fails, probably because of a wrong key: "+
			"check that it is a Starling daemon with the same key file; still trying", e)
		return
	}
	reason, _, _ := strings.Cut(err.Error(), "\n")
	var errno syscall.Errno
	switch {
	case errors.As(err, &errno):
		reason = errno.Error()
	case errors.Is(err, context.DeadlineExceeded) || isTimeout(err):
		reason = "no answer"
	}
	n.notice("unreachable "+e.String(), "the bootstrap address %s is unreachable (%s): "+
		"check that a daemon listens there and that no firewall is in the way; still trying", e, reason)
}

// discover runs mDNS. It reports each daemon once, and tend does the retrying.
func (n *Node) discover() {
	// A name of the cluster's own keeps other clusters on the LAN from dialling it.
	tag := sha256.Sum256(append([]byte("starling mdns "), n.config.Key[:]...))
	name := fmt.Sprintf("_starling-%x._udp", tag[:3])
	for {
		service := mdns.NewMdnsService(n.host, name, finder{n})
		err := service.Start()
		if err == nil {
			<-n.ctx.Done()
		}
		service.Close()
		if err != nil {
			n.notice("mdns", "mDNS does not work (%v): use --bootstrap instead; still trying", err)
		}
		if err == nil || !n.sleep(addressRefresh) {
			return
		}
	}
}

type finder struct{ node *Node }

func (f finder) HandlePeerFound(info peer.AddrInfo) {
	c := contact{id: info.ID}
	for _, m := range info.Addrs {
		if a := fromMultiaddr(m); !a.Addr().IsLoopback() {
			c.addresses = append(c.addresses, a)
		}
	}
	f.node.mu.Lock()
	defer f.node.mu.Unlock()
	f.node.learn(c)
}
